// Loads some shared libraries at the first call into them, and not before main(). Most runs need no
// TLS, TIFF or colour profile, and binding those libraries would be a third of the start-up time.
//
// Each of their functions gets a stub that jumps through a slot, as in a procedure linkage table.
// The slot first leads to TexsynthResolve, which puts the real function there. delay_load.cmake
// lists the functions, and the linker drops the stubs that are never called.
#ifdef TEXSYNTH_DELAY_LOAD

#include <dlfcn.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>

// As the macro delay_load lays it out.
struct DelayLoadSlot {
  std::atomic<void*> function;
  const char* library;
  const char* name;
};

// If the library is missing, ends the process as the dynamic loader would have.
extern "C" [[gnu::used, gnu::visibility("hidden")]] void* TexsynthResolve(DelayLoadSlot* slot) {
  void* const library = dlopen(slot->library, RTLD_LAZY | RTLD_LOCAL);
  void* const function = library == nullptr ? nullptr : dlsym(library, slot->name);
  if (function == nullptr) {
    std::fprintf(stderr, "texsynth: cannot load a shared library: %s\n", dlerror());
    std::_Exit(127);
  }
  slot->function = function;
  return function;
}

// x86-64, System V. The slot arrives in r11, and every register that carries an argument is kept.
asm(R"(
  .pushsection .text
texsynth_resolve_and_call:
  .irp register, rax, rdi, rsi, rdx, rcx, r8, r9
    push %\register
  .endr
  sub $128, %rsp
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    movups %xmm\n, 16 * \n(%rsp)
  .endr
  mov %r11, %rdi
  call TexsynthResolve
  mov %rax, %r11
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    movups 16 * \n(%rsp), %xmm\n
  .endr
  add $128, %rsp
  .irp register, r9, r8, rcx, rdx, rsi, rdi, rax
    pop %\register
  .endr
  jmp *%r11
  .popsection

  .macro delay_load library, name
    .pushsection .text.\name, "ax"
    .weak \name
    .hidden \name
    .type \name, @function
\name:
    jmp *2f(%rip)
1:  lea 2f(%rip), %r11
    jmp texsynth_resolve_and_call
    .popsection
    .pushsection .data.\name, "aw"
    .balign 8
2:  .quad 1b, 3f, 4f
3:  .asciz "\library"
4:  .asciz "\name"
    .popsection
  .endm
)"
#include "delay_loaded.inc"
);

#endif  // TEXSYNTH_DELAY_LOAD
