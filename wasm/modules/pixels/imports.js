// Declares to Emscripten's linker what the host gives this module. js/worker/pixels.ts has the function itself.
mergeInto(LibraryManager.library, { run_codec: () => {} });
