// Reads the bits of an IEEE double, low word first, with integer arithmetic.

// 2^exponent, or zero where float32 is near its end.
fn powerOfTwo(exponent: i32) -> f32 {
  return select(0.0, bitcast<f32>(u32(exponent + 127) << 23u), exponent > -100);
}

// The number times 2^shift, which must be below 2^31, as a whole part and a fraction. No sum here cancels, so the
// order that a compiler gives them does not matter.
fn splitDouble(bits: vec2u, shift: i32) -> vec2f {
  let exponent = i32((bits.y >> 20u) & 0x7ffu) - 1023 + shift;
  let head = 0x40000000u | ((bits.y & 0xfffffu) << 10u) | (bits.x >> 22u);
  let point = u32(min(30 - exponent, 31));
  let whole = head >> point;
  let fraction = (f32(head - (whole << point)) + f32(bits.x & 0x3fffffu) * 0x1p-22f) * powerOfTwo(exponent - 30);
  return select(1.0, -1.0, bits.y >= 0x80000000u) * vec2f(f32(whole), fraction);
}
