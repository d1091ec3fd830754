/**
 * What the guest sees of the host: granted directories at their own paths, and the sysroot at the
 * root. The directories on the way to a grant are made up, and hold nothing but the way on.
 */
import { S_IFDIR } from '../constants.js';
import type { VirtualDevice } from '../inode.js';
import { childOf } from '../names.js';
import { symlink } from '../tree/fixed.js';
import type { Directory, Node } from '../tree/node.js';
import { Union } from '../tree/union.js';
import { hostNode, type Host } from './host-tree.js';

/** The names at the root that are the guest's own, whatever a sysroot or a granted root holds. */
const RESERVED = ['dev', 'proc', 'sys', 'tmp'];

function passage(host: Host, device: VirtualDevice, path: string): Directory {
  const { grants, hints } = host;
  const ways = new Map<string, () => Node | undefined>();
  for (const name of grants.waysOn(path)) {
    const next = childOf(path, name);
    const alias = grants.aliases.get(next);
    const madeUp = alias === undefined ? passage(host, device, next) : symlink(device, alias);
    ways.set(name, () => (grants.mayRead(next) ? hostNode(host, next) : madeUp));
  }
  // The guest's /tmp hides the host's, and the user should hear of it when that matters.
  if (path === '/' && !ways.has('tmp')) {
    const tmp = passage(host, device, '/tmp');
    ways.set('tmp', () => tmp);
  }
  return {
    kind: 'directory',
    inode: device.inode(S_IFDIR | 0o555),
    writable: false,
    veiled: !grants.mayRead(path),
    lookup: (name) => ways.get(name)?.(),
    names: () => [...ways.keys()],
    edit: (name) => hints.refuseEdit(path, name),
  };
}

/** A host directory that serves as a layer of the guest's root. */
function asRoot(host: Host, path: string, writable: boolean): Directory[] {
  const directory = hostNode(host, path);
  if (directory?.kind !== 'directory') return [];
  return [
    {
      kind: 'directory',
      inode: directory.inode,
      writable,
      lookup: (name) => (RESERVED.includes(name) ? undefined : directory.lookup(name)),
      names: () => directory.names(),
      edit: (name) => directory.edit(name),
    },
  ];
}

/** The guest's root: `own` over the sysroot over the host. */
export function overHost(own: Directory, host: Host, device: VirtualDevice): Directory {
  const { grants } = host;
  const sysroot =
    grants.sysroot === undefined || grants.sysroot === '/' ? [] : asRoot(host, grants.sysroot, false);
  const ways = passage(host, device, '/');
  if (!grants.mayRead('/')) return new Union([own, ...sysroot, ways]);
  const onlyTmp: Directory = { ...ways, lookup: (name) => (name === 'tmp' ? ways.lookup(name) : undefined) };
  return new Union([own, ...sysroot, onlyTmp, ...asRoot(host, '/', grants.mayWrite('/'))]);
}
