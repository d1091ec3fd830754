/** A value for each page of the leader's address space, in a table of two levels. Looking one up allocates nothing. */
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';

const LEAF_BITS = 12;
const LEAF_PAGES = 1 << LEAF_BITS;
/** Trailing monitors also use addresses just past the guest's last. */
const LEAVES = ADDRESS_LIMIT / PAGE_BYTES / LEAF_PAGES + 1;

export class ByPage<Value> {
  private readonly leaves = new Array<Value[] | undefined>(LEAVES).fill(undefined);

  /** Every page starts with `absent`. */
  constructor(private readonly absent: Value) {}

  get(address: number): Value {
    const page = (address / PAGE_BYTES) | 0;
    const leaf = this.leaves[page >> LEAF_BITS];
    return leaf === undefined ? this.absent : leaf[page & (LEAF_PAGES - 1)];
  }

  set(address: number, value: Value): void {
    if (this.get(address) === value) return;
    const page = (address / PAGE_BYTES) | 0;
    const leaf = (this.leaves[page >> LEAF_BITS] ??= new Array<Value>(LEAF_PAGES).fill(this.absent));
    leaf[page & (LEAF_PAGES - 1)] = value;
  }
}
