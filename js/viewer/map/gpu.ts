const SOFTWARE = /swiftshader|llvmpipe|softpipe|software|basic render/i;

let isHardware: boolean | undefined;

function nameOf(gl: WebGLRenderingContext): string {
  const name = String(gl.getParameter(gl.RENDERER));
  // Firefox gives the real name here, and warns of the extension.
  const unmasked = name === "WebKit WebGL" && gl.getExtension("WEBGL_debug_renderer_info");
  return unmasked ? String(gl.getParameter(unmasked.UNMASKED_RENDERER_WEBGL)) : name;
}

/** Whether WebGL runs on a graphics card. In software it is slower than the workers and a canvas. */
export function hasGpu(): boolean {
  if (isHardware === undefined) {
    const gl = document.createElement("canvas").getContext("webgl", { failIfMajorPerformanceCaveat: true });
    const name = gl && nameOf(gl);
    // WebKit's Linux port gives this name to whatever it draws with.
    const isUnknown = name === "Apple GPU" && navigator.platform.startsWith("Linux");
    isHardware = name !== null && !isUnknown && !SOFTWARE.test(name);
    gl?.getExtension("WEBGL_lose_context")?.loseContext();
  }
  return isHardware;
}
