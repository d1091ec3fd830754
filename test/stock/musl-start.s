# The entry of a program that is linked with musl. Older linkers cannot read the one that Debian ships.
	.globl _start
_start:
	.option norelax
	lla gp, __global_pointer$
	lla a0, main
	ld a1, 0(sp)
	addi a2, sp, 8
	tail __libc_start_main
