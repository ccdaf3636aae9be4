// A tree sum over `lanes` invocations of a workgroup, `spacing` apart. `lanes` is a power of two, and lane 0 gets the
// total. The whole workgroup must call it. Without `cooperative` there is one lane, and the kernel has no barrier.

#if ${cooperative}
var<workgroup> laneSums: array<vec4f, GROUP>;
#endif

fn sumLanes(value: vec4f, local: u32, lanes: u32, spacing: u32) -> vec4f {
#if ${cooperative}
  let lane = (local / spacing) % lanes;
  laneSums[local] = value;
  for (var half = lanes / 2u; half > 0u; half /= 2u) {
    workgroupBarrier();
    if (lane < half) {
      laneSums[local] += laneSums[local + half * spacing];
    }
  }
  let total = laneSums[local];
  workgroupBarrier();
  return total;
#else
  return value;
#endif
}
