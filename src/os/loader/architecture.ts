/**
 * Whether a sysroot is built for a machine that drem can be. Its dynamic linker tells: the C library may
 * hold variants for larger machines that it never chooses, and the linker has none.
 */
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { decode } from '../../isa/decoder.js';
import { MISSING_EXTENSIONS, missingExtensionOf } from '../../isa/extensions.js';
import { ByteReader } from './byte-reader.js';
import type { Elf, Section } from './elf.js';

/** From the RISC-V ELF psABI. */
const ATTRIBUTES = { sectionType: 0x70000003, format: 0x41, vendor: 'riscv', ofFile: 1, architecture: 5 };
const HOLDS_CODE = 4;
const LENGTH_BYTES = 4;

const RV64GC_SYSROOT =
  "Unpack the riscv64 cross libraries of Debian, or of Ubuntu 24.04, with dpkg -x, and give -L their usr/riscv64-linux-gnu. Compile with that system's compiler too, since its start-up code is linked in.";

export function checkArchitecture(dynamicLinker: Elf, sysroot: string): void {
  const missing = missingExtensions(dynamicLinker);
  if (missing.length === 0) return;
  throw new DremError(
    `The sysroot ${printable(sysroot)} is built for more than RV64GC, which is all that drem runs: it uses ${missing.join(', ')}.`,
    RV64GC_SYSROOT,
  );
}

/** Those that the file's attributes name and its code uses. A compiler may be allowed one that it never emits. */
function missingExtensions(elf: Elf): string[] {
  const sections = elf.sections();
  const attributes = sections.find(({ type }) => type === ATTRIBUTES.sectionType);
  // As in rv64i2p1_m2p0_zba1p0. Zfhmin counts as Zfh, and Zve32x as V.
  const names = (attributes ? architectureOf(attributes) : '').replaceAll('_zve', '_v').split('_');
  const named = MISSING_EXTENSIONS.filter((each) =>
    names.some((name) => name.startsWith(each.toLowerCase())),
  );
  if (named.length === 0) return [];
  const used = new Set<string | undefined>();
  for (const { bytes } of sections.filter(({ flags }) => flags & HOLDS_CODE)) {
    for (let at = 0; at + 4 <= bytes.length;) {
      const op = decode(bytes.readInt32LE(at), 0);
      used.add(missingExtensionOf(op));
      at += op.lengthBytes;
    }
  }
  return named.filter((each) => used.has(each));
}

/** Empty if the section is damaged, which does not stop a program from running. */
function architectureOf({ bytes }: Section): string {
  const reader = new ByteReader(bytes);
  try {
    if (reader.byte() !== ATTRIBUTES.format) return '';
    while (!reader.done) {
      const part = new ByteReader(reader.take(reader.fixed(LENGTH_BYTES) - LENGTH_BYTES));
      if (part.string().toString() !== ATTRIBUTES.vendor || part.leb() !== ATTRIBUTES.ofFile) continue;
      for (part.take(LENGTH_BYTES); !part.done;) {
        // An odd tag has a string, and an even one a number.
        const tag = part.leb();
        const value = tag % 2 === 1 ? part.string() : part.leb();
        if (tag === ATTRIBUTES.architecture) return value.toString();
      }
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return '';
}
