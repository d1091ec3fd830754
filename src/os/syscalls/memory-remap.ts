/** `mremap`, which moves, resizes or duplicates a mapping. */
import { WRITE, type Mapping } from '../../memory/address-space.js';
import { errno } from '../errno.js';
import { fileOffsetOf, giveFile, mapPrivate, mapShared } from '../file-mapping.js';
import { SHARED_ANONYMOUS, isData, isShared, type MemoryMap, type Range } from '../memory-map.js';
import type { Process } from '../process.js';
import { checkFlags, flags, pagePointer, size, variable } from './arguments.js';
import { fixedPlace, freePlace, pagesAt } from './memory.js';
import { syscall } from './syscall.js';

const [MAY_MOVE, FIXED, DONT_UNMAP] = [1, 2, 4];

/** The parts of a range that starts in one of Linux's mappings. A private file mapping that grew is several of ours. */
function partsOf(mappings: MemoryMap, start: number, sizeBytes: number): Mapping[] {
  const parts = mappings.within(start, sizeBytes);
  const key = (part: Mapping): string => {
    const { fileOffset, name } = part.backing;
    return [
      name,
      part.permissions,
      isShared(part),
      fileOffset === undefined || fileOffset - part.origin,
    ].join();
  };
  if (!mappings.isMapped(start, sizeBytes) || new Set(parts.map(key)).size > 1) throw errno('EFAULT');
  return parts;
}

/** Maps what `mapping` has or would have at `from` once more, with its first contents if it is private. */
function mapAgain(process: Process, { start, backing }: Mapping, from: number, range: Range): void {
  const { mappings } = process;
  if (backing.fileOffset === undefined)
    return mappings.map(
      range.start,
      range.sizeBytes,
      range.permissions,
      backing.bytes ? { name: '' } : backing,
    );
  const file =
    mappings.files.behind(backing) ??
    process.lacks('Growing or copying this mapping of a file with mremap', 'ENOMEM');
  (backing.shared ? mapShared : mapPrivate)(
    mappings,
    range,
    file,
    fileOffsetOf(mappings, start) + from - start,
  );
}

export const MREMAP = syscall({
  number: 216,
  name: 'mremap',
  args: [pagePointer, size, size, flags, variable],
  returnsAddress: 'page',
  run({ process }, start, oldLength, newLength, options, target) {
    const { mappings, files } = process;
    const [oldBytes, newBytes] = [pagesAt(start, oldLength), pagesAt(start, newLength)];
    checkFlags(options, MAY_MOVE | FIXED | DONT_UNMAP);
    if (newBytes === 0 || (options && !(options & MAY_MOVE))) throw errno('EINVAL');
    if (options & DONT_UNMAP && oldBytes !== newBytes) throw errno('EINVAL');
    let destination = options & FIXED ? fixedPlace(process, target.as(pagePointer), newBytes, true) : start;
    if (options & FIXED && destination < start + oldBytes && start < destination + newBytes)
      throw errno('EINVAL');
    const keptBytes = Math.min(oldBytes, newBytes);
    const parts = partsOf(mappings, start, keptBytes || 1);
    const last = parts[parts.length - 1];
    const { permissions } = last;
    if (oldBytes === 0 && !isShared(last)) throw errno('EINVAL');

    const growth = newBytes - oldBytes;
    const moreBytes = options & DONT_UNMAP ? newBytes : growth;
    if (!mappings.isWithinLimits(moreBytes, isData(last) ? moreBytes : 0)) throw errno('ENOMEM');
    if (growth > 0 && permissions & WRITE) mappings.checkCommitment(growth);
    if (
      !(options & FIXED) &&
      (options & DONT_UNMAP || (growth > 0 && !mappings.isFree(start + oldBytes, growth)))
    ) {
      if (!(options & MAY_MOVE)) throw errno('ENOMEM');
      destination = freePlace(process, 'anonymous', newBytes);
    }

    if (last.backing === SHARED_ANONYMOUS && (oldBytes === 0 || options & DONT_UNMAP)) {
      const [{ end }] = mappings.within(start, newBytes);
      giveFile(mappings, { start, sizeBytes: end - start, permissions }, files.sharedMemory(newBytes));
    }
    const [first] = mappings.within(start, 1);
    if (first.backing.shared && (destination !== start || growth > 0)) {
      mapAgain(process, first, start, { start: destination, sizeBytes: newBytes, permissions });
      if (destination !== start && !(options & DONT_UNMAP)) mappings.unmap(start, oldBytes);
      return destination;
    }
    if (growth > 0)
      mapAgain(process, last, start + oldBytes, {
        start: destination + oldBytes,
        sizeBytes: growth,
        permissions,
      });
    if (growth < 0) mappings.unmap(start + newBytes, -growth);
    if (destination !== start) mappings.move(start, keptBytes, destination);
    if (options & DONT_UNMAP)
      mapAgain(process, mappings.within(destination, 1)[0], destination, {
        start,
        sizeBytes: oldBytes,
        permissions,
      });
    return destination;
  },
});
