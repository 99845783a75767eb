INCLUDE regions.ld
ENTRY(reset)

SECTIONS {
    .text : { KEEP(*(.start)) *(.text .text.* .rodata .rodata.* .srodata .srodata.*) } > rom
    .bss (NOLOAD) : ALIGN(8) {
        bss_start = .;
        *(.bss .bss.* .sbss .sbss.*)
        bss_end = ALIGN(4);
    } > sram
    .data : { *(.data .data.* .sdata .sdata.*) } > sram
    /DISCARD/ : { *(.eh_frame .comment) }
}

stack_top = ORIGIN(sram) + LENGTH(sram);
ASSERT(SIZEOF(.data) == 0, "reset does not copy initial values into RAM")
ASSERT(stack_top - bss_end >= 2048, "there is too little RAM left for the stack")
