/* Compiled setjmp passes a second result through these two, which Emscripten otherwise imports from the
 * JavaScript that it generates. */
static int second_result;

void setTempRet0(int value) {
  second_result = value;
}

int getTempRet0(void) {
  return second_result;
}
