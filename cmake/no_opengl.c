// OpenCV's static core refers to this even when nothing draws. Null means that there is no OpenGL.
void* glXGetProcAddressARB(const unsigned char* name) {
  (void)name;
  return 0;
}
