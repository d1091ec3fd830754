/* The layout of a guest: code and constants, then data. A loader may shift it by any multiple of 64 bytes. */
ENTRY(_start)

PHDRS {
  code PT_LOAD FILEHDR PHDRS FLAGS(5);
  data PT_LOAD FLAGS(6);
  tls PT_TLS FLAGS(4);
  dynamic PT_DYNAMIC FLAGS(6);
  stack PT_GNU_STACK FLAGS(DEFINED(__executable_stack) ? 7 : 6);
}

SECTIONS {
  . = SIZEOF_HEADERS;
  .gnu.hash : { *(.gnu.hash) } :code
  .dynsym : { *(.dynsym) }
  .dynstr : { *(.dynstr) }
  .rela.dyn : {
    HIDDEN(__relocations_start = .);
    *(.rela.*)
    HIDDEN(__relocations_end = .);
  }
  .text : { *(.text .text.*) }
  .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }

  /* A whole page between the segments keeps them on different pages under every shift. */
  . = ALIGN(64) + 4096;

  .tdata : { *(.tdata .tdata.*) } :data :tls
  .tbss : { *(.tbss .tbss.*) } :data :tls
  .dynamic : { *(.dynamic) } :data :dynamic
  .got : { *(.got.plt .got) } :data
  .data : { *(.data .data.* .sdata .sdata.*) }
  .bss : { *(.sbss .sbss.* .bss .bss.* COMMON) }

  /DISCARD/ : { *(.comment .note.* .eh_frame .riscv.attributes) }
}
