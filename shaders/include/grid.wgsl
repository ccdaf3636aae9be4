// Numbers the workgroups of a dispatch. A long dispatch is folded into two dimensions, so the last workgroups may have
// nothing to do.

override GROUP: u32;

struct Place {
  @builtin(workgroup_id) group: vec3u,
  @builtin(num_workgroups) groups: vec3u,
}

fn groupIndex(place: Place) -> u32 {
  return place.group.y * place.groups.x + place.group.x;
}

fn invocationIndex(place: Place, local: u32) -> u32 {
  return groupIndex(place) * GROUP + local;
}
