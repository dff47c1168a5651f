/** Textures, and drawing a tile's picture from its samples, on a context that OpenLayers is using too. */
import type WebGLHelper from "ol/webgl/Helper.js";
import type { Image } from "../../types/api.js";
import { type Look, TABLE_ENTRIES } from "./look.js";
import { type ChannelSamples, type Footprint, sampleBytes } from "./samples.js";
import { fragmentShader, VERTEX_SHADER } from "./shader.js";
import type { Style } from "./style.js";

/** The precision of a 32-bit float. */
const FLOAT_BITS = 23;

export interface SampleTexture {
  texture: WebGLTexture;
  rows: number;
}

interface Program {
  program: WebGLProgram;
  uniform(name: string): WebGLUniformLocation | null;
}

export class Compositor {
  readonly helper: WebGLHelper;
  /** A helper that has been disposed of may no longer know it. */
  readonly canvas: HTMLCanvasElement;
  readonly #gl: WebGLRenderingContext;
  readonly #image: Image;
  /** `undefined` for one that this GPU cannot run. */
  readonly #programs = new Map<string, Program | undefined>();
  readonly #framebuffer: WebGLFramebuffer;
  readonly #corners: WebGLBuffer;
  readonly #maxSide: number;
  #tables: WebGLTexture | undefined;

  constructor(helper: WebGLHelper, image: Image) {
    const gl = helper.getGL();
    this.helper = helper;
    this.canvas = helper.getCanvas();
    this.#gl = gl;
    this.#image = image;
    this.#framebuffer = gl.createFramebuffer();
    this.#corners = gl.createBuffer();
    this.#maxSide = gl.getParameter(gl.MAX_TEXTURE_SIZE);
    gl.bindBuffer(gl.ARRAY_BUFFER, this.#corners);
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array([-1, -1, 3, -1, -1, 3]), gl.STATIC_DRAW);
  }

  canDraw(style: Style, { box, reduction }: Footprint): boolean {
    const side = Math.max(box.width * this.#image.samples, 2 * box.height, style.look.tables.size);
    return side <= this.#maxSide && this.#program(style.layers.length, reduction) !== undefined;
  }

  /** A picture for OpenLayers to show. Without a bitmap it is blank, for `draw`. */
  picture([width = 0, height = 0]: number[], isSmooth: boolean, bitmap?: ImageBitmap): WebGLTexture {
    const gl = this.#gl;
    const texture = this.#texture(isSmooth ? gl.LINEAR : gl.NEAREST);
    if (bitmap) gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, bitmap);
    else gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, width, height, 0, gl.RGBA, gl.UNSIGNED_BYTE, null);
    return texture;
  }

  smooth(picture: WebGLTexture, isSmooth: boolean): void {
    const gl = this.#gl;
    gl.bindTexture(gl.TEXTURE_2D, picture);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, isSmooth ? gl.LINEAR : gl.NEAREST);
  }

  upload({ bytes, hasCoverage }: ChannelSamples, { box }: Footprint): SampleTexture {
    const gl = this.#gl;
    const format = [gl.LUMINANCE, gl.LUMINANCE_ALPHA][sampleBytes(this.#image) - 1] ?? gl.RGBA;
    const rows = box.height * (hasCoverage ? 2 : 1);
    return { texture: this.#bytes(format, box.width * this.#image.samples, rows, bytes), rows };
  }

  /** `samples` has a texture for each of the footprint's channels. It may be called in the middle of a frame. */
  draw(
    picture: WebGLTexture,
    size: number[],
    style: Style,
    footprint: Footprint,
    samples: SampleTexture[],
  ): void {
    const gl = this.#gl;
    const { look, layers, areInks } = style;
    const { program, uniform } = this.#program(layers.length, footprint.reduction) as Program;
    const textures = layers.map(
      ({ channel }) => samples[footprint.channels.indexOf(channel)] as SampleTexture,
    );
    const tableKeys = [...look.tables.keys()];
    const tintOf = ({ color, table }: (typeof layers)[number]): number[] => [
      ...color,
      table === undefined ? -1 : (tableKeys.indexOf(table) + 0.5) / tableKeys.length,
    ];
    const bind = (name: string, unit: number, texture: WebGLTexture): void => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.uniform1i(uniform(name), unit);
    };
    this.#onto(picture, () => {
      gl.useProgram(program);
      gl.viewport(0, 0, size[0] ?? 0, size[1] ?? 0);
      bind("tables", 0, this.#tablesOf(look));
      for (const [index, { texture }] of textures.entries()) bind(`values${index}`, index + 1, texture);
      gl.uniform4fv(
        uniform("curve"),
        layers.flatMap(({ curve }) => curve),
      );
      gl.uniform4fv(uniform("tint"), layers.flatMap(tintOf));
      gl.uniform1fv(
        uniform("rows"),
        textures.map(({ rows }) => rows),
      );
      gl.uniform1f(uniform("startingLight"), areInks ? -255 * (layers.length - 1) : 0);
      gl.uniform2f(uniform("box"), footprint.box.width, footprint.box.height);
      const corner = gl.getAttribLocation(program, "corner");
      gl.bindBuffer(gl.ARRAY_BUFFER, this.#corners);
      gl.enableVertexAttribArray(corner);
      gl.vertexAttribPointer(corner, 2, gl.FLOAT, false, 0, 0);
      gl.drawArrays(gl.TRIANGLES, 0, 3);
      gl.disableVertexAttribArray(corner);
    });
  }

  pixelOf(picture: WebGLTexture, x: number, y: number): Uint8ClampedArray {
    const gl = this.#gl;
    const pixel = new Uint8Array(4);
    this.#onto(picture, () => gl.readPixels(x, y, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel));
    return new Uint8ClampedArray(pixel.buffer);
  }

  delete(textures: WebGLTexture[]): void {
    for (const texture of textures) this.#gl.deleteTexture(texture);
  }

  /** Other layers may keep the context alive. */
  dispose(): void {
    const gl = this.#gl;
    for (const each of this.#programs.values()) if (each) gl.deleteProgram(each.program);
    gl.deleteTexture(this.#tables ?? null);
    gl.deleteFramebuffer(this.#framebuffer);
    gl.deleteBuffer(this.#corners);
  }

  /** Puts back what OpenLayers sets once for a frame. Textures, buffers and attributes it sets for each tile. */
  #onto(picture: WebGLTexture, work: () => void): void {
    const gl = this.#gl;
    const framebuffer = gl.getParameter(gl.FRAMEBUFFER_BINDING);
    const program = gl.getParameter(gl.CURRENT_PROGRAM);
    const [x = 0, y = 0, width = 0, height = 0] = gl.getParameter(gl.VIEWPORT) ?? [];
    const enabled = [gl.BLEND, gl.DEPTH_TEST, gl.SCISSOR_TEST].filter((feature) => gl.isEnabled(feature));
    for (const feature of enabled) gl.disable(feature);
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.#framebuffer);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, picture, 0);
    work();
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, null, 0);
    for (const feature of enabled) gl.enable(feature);
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    gl.useProgram(program);
    gl.viewport(x, y, width, height);
  }

  /** All of them go up together, so that choosing another colormap uploads nothing. */
  #tablesOf({ tables }: Look): WebGLTexture {
    this.#tables ??= this.#bytes(
      this.#gl.RGBA,
      TABLE_ENTRIES,
      tables.size,
      new Uint8Array([...tables.values()].flatMap((table) => [...table])),
    );
    return this.#tables;
  }

  #bytes(format: number, width: number, height: number, bytes: Uint8Array): WebGLTexture {
    const gl = this.#gl;
    const texture = this.#texture(gl.NEAREST);
    const alignment = gl.getParameter(gl.UNPACK_ALIGNMENT);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    gl.texImage2D(gl.TEXTURE_2D, 0, format, width, height, 0, format, gl.UNSIGNED_BYTE, bytes);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, alignment);
    return texture;
  }

  #texture(filter: number): WebGLTexture {
    const gl = this.#gl;
    const texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, filter);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, filter);
    return texture;
  }

  #program(layerCount: number, reduction: number): Program | undefined {
    const key = `${layerCount} ${reduction}`;
    if (!this.#programs.has(key)) this.#programs.set(key, this.#compile(layerCount, reduction));
    return this.#programs.get(key);
  }

  #compile(layerCount: number, reduction: number): Program | undefined {
    const gl = this.#gl;
    const bits = gl.getShaderPrecisionFormat(gl.FRAGMENT_SHADER, gl.HIGH_FLOAT)?.precision ?? 0;
    if (bits < FLOAT_BITS || layerCount >= gl.getParameter(gl.MAX_TEXTURE_IMAGE_UNITS)) return undefined;
    try {
      const program = this.helper.getProgram(
        fragmentShader(this.#image, layerCount, reduction),
        VERTEX_SHADER,
      );
      const locations: Record<string, WebGLUniformLocation | null> = {};
      return { program, uniform: (name) => (locations[name] ??= gl.getUniformLocation(program, name)) };
    } catch {
      return undefined;
    }
  }
}
