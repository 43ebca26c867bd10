// Shades a material under one lamp, with WebGL 2. All panes share one context, and copy from it.
import {create} from './dom.js';
/** @import {Picture} from './picture.js' */

const VERTEX = `#version 300 es
out vec2 screen;
void main() {
  screen = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0;
  gl_Position = vec4(screen * 2.0 - 1.0, 0, 1);
}`;

// Lambert's diffuse and GGX's specular term, seen from straight above.
const FRAGMENT = `#version 300 es
precision highp float;
uniform sampler2D color, normal, height, roughness, metallic, occlusion, opacity, emissive;
uniform vec4 window;  // The pane's left, bottom, width and height, in tiles.
uniform vec2 aspect, lamp;
uniform float green;  // 1 for OpenGL normals, -1 for DirectX, 0 to derive them from the height.
uniform bool packed;  // Occlusion, roughness and metallic are one map.
in vec2 screen;
out vec4 pixel;

vec3 linear(vec3 encoded) { return pow(encoded, vec3(2.2)); }
float rise(vec2 uv, vec2 step) { return texture(height, uv + step).r - texture(height, uv - step).r; }

void main() {
  vec2 uv = window.xy + screen * window.zw;
  vec3 n = (texture(normal, uv).rgb * 2.0 - 1.0) * vec3(1, green, 1);
  if (green == 0.0) {
    vec2 texel = 1.0 / vec2(textureSize(height, 0));
    n = vec3(-rise(uv, vec2(texel.x, 0)), rise(uv, vec2(0, texel.y)), 0.25);
  }
  n = normalize(n);
  vec4 base = texture(color, uv);
  vec3 albedo = linear(base.rgb);
  float rough = texture(roughness, uv)[packed ? 1 : 0];
  float metal = texture(metallic, uv)[packed ? 2 : 0];

  vec3 toLamp = vec3((lamp - screen) * aspect, 0.4);
  vec3 l = normalize(toLamp);
  vec3 h = normalize(l + vec3(0, 0, 1));
  float nl = max(dot(n, l), 0.0), nh = max(dot(n, h), 0.0), nv = max(n.z, 0.05);
  float a = max(rough * rough, 0.03);
  float d = a * a / pow(nh * nh * (a * a - 1.0) + 1.0, 2.0);
  float visible = 0.5 / mix(2.0 * nl * nv, nl + nv, a);
  vec3 reflected = albedo * (1.0 - metal) + mix(vec3(0.04), albedo, metal) * d * visible;
  vec3 lit = reflected * nl * 0.58 / (0.25 + dot(toLamp, toLamp)) +
      albedo * 0.14 * texture(occlusion, uv).r + linear(texture(emissive, uv).rgb);
  float alpha = base.a * texture(opacity, uv).r;
  pixel = vec4(pow(min(lit, 1.0), vec3(1.0 / 2.2)) * alpha, alpha);
}`;

/**
 * Each sampler, the grey that stands in for a missing map, and the roles that feed it.
 * @type {[string, number, ...string[]][]}
 */
const SAMPLERS = [
  ['color', 170, 'ROLE_BASE_COLOR'],
  ['normal', 128, 'ROLE_NORMAL_GL', 'ROLE_NORMAL_DX'],
  ['height', 0, 'ROLE_HEIGHT'],
  ['roughness', 150, 'ROLE_ORM', 'ROLE_ROUGHNESS'],
  ['metallic', 0, 'ROLE_ORM', 'ROLE_METALLIC'],
  ['occlusion', 255, 'ROLE_ORM', 'ROLE_OCCLUSION'],
  ['opacity', 255, 'ROLE_OPACITY'],
  ['emissive', 0, 'ROLE_EMISSIVE'],
];

class Shader {
  /** @type {Map<ImageBitmap | number, WebGLTexture>} */
  textures = new Map();

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.gl = gl;
    this.program = gl.createProgram();
    for (const [kind, source] of /** @type {const} */ ([
      [gl.VERTEX_SHADER, VERTEX],
      [gl.FRAGMENT_SHADER, FRAGMENT],
    ])) {
      const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
  }

  uniform(/** @type {string} */ name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  /** Binds an image, or a flat grey, to the active unit. */
  bind(/** @type {ImageBitmap | number} */ source) {
    const {gl} = this;
    const known = this.textures.get(source);
    const texture = known ?? gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    if (known) return;
    this.textures.set(source, texture);
    gl.texImage2D(
      gl.TEXTURE_2D,
      0,
      gl.RGBA,
      gl.RGBA,
      gl.UNSIGNED_BYTE,
      typeof source === 'number'
        ? new ImageData(Uint8ClampedArray.of(source, source, source, 255), 1)
        : source,
    );
    gl.generateMipmap(gl.TEXTURE_2D);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
  }
}

/**
 * Null if the browser has no WebGL 2; undefined until it is needed.
 * @type {Shader | null | undefined}
 */
let shader;

export function canLight() {
  if (shader === undefined || shader?.gl.isContextLost()) {
    const gl = create('canvas').getContext('webgl2', {antialias: false, depth: false});
    shader = gl && new Shader(gl);
  }
  return shader !== null;
}

/**
 * Draws the lit picture over the whole of `target`.
 * @param {CanvasRenderingContext2D} target
 * @param {Picture} picture
 * @param {DOMRect} area What the target shows, in the picture's pixels.
 * @param {Point} lamp From 0 to 1 across the target, from its top left.
 */
export function drawLit(target, picture, area, lamp) {
  if (!canLight() || !shader) return;
  const {gl} = shader;
  const {width, height} = target.canvas;
  // It only grows, since panes of two sizes take turns.
  if (gl.canvas.width < width) gl.canvas.width = width;
  if (gl.canvas.height < height) gl.canvas.height = height;
  gl.viewport(0, gl.canvas.height - height, width, height);
  for (const [unit, [name, grey, ...roles]] of SAMPLERS.entries()) {
    gl.activeTexture(gl.TEXTURE0 + unit);
    shader.bind(roles.map((role) => picture.withRole(role)).find(Boolean)?.image ?? grey);
    gl.uniform1i(shader.uniform(name), unit);
  }
  const green = picture.withRole('ROLE_NORMAL_GL')
    ? 1
    : picture.withRole('ROLE_NORMAL_DX')
      ? -1
      : 0;
  const side = Math.max(width, height);
  gl.uniform1f(shader.uniform('green'), green);
  gl.uniform1i(shader.uniform('packed'), picture.withRole('ROLE_ORM') ? 1 : 0);
  gl.uniform2f(shader.uniform('aspect'), width / side, height / side);
  gl.uniform2f(shader.uniform('lamp'), lamp.x, 1 - lamp.y);
  gl.uniform4f(
    shader.uniform('window'),
    area.left / picture.width,
    area.bottom / picture.height,
    area.width / picture.width,
    -area.height / picture.height,
  );
  gl.drawArrays(gl.TRIANGLES, 0, 3);
  target.drawImage(gl.canvas, 0, 0, width, height, area.x, area.y, area.width, area.height);
}

/** Frees a picture's memory, here and on the graphics card. */
export function release(/** @type {Picture | null | undefined} */ picture) {
  for (const {image} of picture?.maps ?? []) {
    shader?.gl.deleteTexture(shader.textures.get(image) ?? null);
    shader?.textures.delete(image);
    image.close();
  }
}
