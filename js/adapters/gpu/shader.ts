/** The rule of docs/rendering.md in GLSL. OpenLayers' context is WebGL 1, so samples arrive as their bytes. */
import type { Image } from "../../types/api.js";
import { TABLE_ENTRIES } from "./look.js";

export const VERTEX_SHADER = "attribute vec2 corner; void main() { gl_Position = vec4(corner, 0., 1.); }";

/** A sample's value from its bytes `b`, and whether it is a number. Shaders cannot be trusted with NaN itself. */
function decoding({ dtype }: Image): string {
  if (dtype === "uint8") return "return vec2(b.r, 1.);";
  if (dtype === "int8") return "return vec2(b.r - 256. * step(128., b.r), 1.);";
  if (dtype === "uint16") return "return vec2(b.r + 256. * b.a, 1.);";
  if (dtype === "int16") return "return vec2(b.r + 256. * (b.a - 256. * step(128., b.a)), 1.);";
  return `float isNegative = step(128., b.a), isOdd = step(128., b.b);
float exponent = 2. * (b.a - 128. * isNegative) + isOdd;
float fraction = (b.r + 256. * b.g + 65536. * (b.b - 128. * isOdd)) / 8388608.;
float size = exponent == 0. ? 0. : (1. + fraction) * exp2(min(exponent, 253.) - 127.);
return vec2(size * (1. - 2. * isNegative), exponent == 255. && fraction > 0. ? 0. : 1.);`;
}

/**
 * The series of `dt_raise`, step for step. A GPU's own `pow` is far less exact, and a table turns the least
 * difference into another entry.
 */
const RAISE = `float raise(float x, float gamma) {
if (gamma == 1. || x < 1e-37) return gamma == 1. ? x : 0.;
float e = floor(log2(x) + .5), m = x * exp2(-e);
e += step(1.41421354, m) - 1. + step(.70710677, m);
m = x * exp2(-e);
float r = (m - 1.) / (m + 1.), s = r * r;
float power = -clamp((e + r * (2.8853901 + s * (.9617967 + s * (.5770780 + s * .4121986)))) * -gamma, 0., 100.);
float whole = floor(power + .5), f = power - whole;
float tail = .0555041 + f * (.0096181 + f * (.0013334 + f * .0001540));
return (1. + f * (.6931472 + f * (.2402265 + f * tail))) * exp2(whole);
}`;

/**
 * Draws a tile of straight alpha, texel for texel. Each layer has its `values`, its `curve`, and its `tint`: a colour,
 * and where its table lies, or -1. `rows` is the height of its texture, which is twice the box's if it has coverage.
 */
export function fragmentShader(image: Image, layerCount: number, reduction: number): string {
  const layers = Array.from({ length: layerCount }, (_, index) => index);
  const isGrey = image.samples === 1;
  return `precision highp float;
uniform highp sampler2D tables, ${layers.map((i) => `values${i}`)};
uniform vec4 curve[${layerCount}], tint[${layerCount}];
uniform float rows[${layerCount}], startingLight;
uniform vec2 box;
vec4 bytesAt(highp sampler2D values, float height, vec2 pixel, float index) {
return floor(texture2D(values, vec2((pixel.x * ${image.samples}. + index + .5) / (box.x * ${image.samples}.), (pixel.y + .5) / height)) * 255. + .5);
}
vec2 decode(vec4 b) { ${decoding(image)} }
${RAISE}
float lightOf(vec2 value, vec4 c) {
return raise(clamp((value.x - c.x) * c.y + c.z, 0., 1.) * value.y, c.w);
}
void add(inout vec4 sum, highp sampler2D values, float height, vec4 c, vec4 color, vec2 pixel) {
vec2 first = decode(bytesAt(values, height, pixel, 0.));
vec3 light = vec3(lightOf(first, c)${isGrey ? "" : [1, 2].map((i) => `, lightOf(decode(bytesAt(values, height, pixel, ${i}.)), c)`).join("")});
float level = ${isGrey ? "light.r" : "light.r * .2126 + light.g * .7152 + light.b * .0722"};
vec2 entry = vec2((floor(level * ${TABLE_ENTRIES - 1}. + .5) + .5) / ${TABLE_ENTRIES}., color.a);
vec3 listed = texture2D(tables, entry).rgb * first.y;
float coverage = bytesAt(values, height, pixel + vec2(0., box.y), 0.).r;
float alpha = height > box.y ? coverage : 255.;
sum = vec4(sum.rgb + (color.a < 0. ? light : listed) * color.rgb * min(alpha, 1.), max(sum.a, alpha));
}
void main() {
vec2 corner = floor(gl_FragCoord.xy) * ${reduction}.;
vec4 total = vec4(0.);
for (int i = 0; i < ${reduction ** 2}; i++) {
float row = floor((float(i) + .5) / ${reduction}.);
vec2 pixel = min(corner + vec2(float(i) - row * ${reduction}., row), box - 1.);
vec4 sum = vec4(vec3(startingLight), 0.);
${layers.map((i) => `add(sum, values${i}, rows[${i}], curve[${i}], tint[${i}], pixel);`).join("\n")}
total += vec4(clamp(sum.rgb, 0., 255.) * sum.a, sum.a);
}
bool isShown = total.a > 0. && corner.x < box.x && corner.y < box.y;
gl_FragColor = isShown ? vec4(total.rgb / total.a, total.a / ${reduction ** 2}.) / 255. : vec4(0.);
}`;
}
