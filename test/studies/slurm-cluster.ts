/** A real one-node Slurm cluster on 127.0.0.1, with its own ports, configuration and state. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { hostname, userInfo } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';

export const SLURM_TOOLS = ['slurmctld', 'slurmd', 'sbatch', 'squeue', 'scontrol', 'scancel', 'sinfo'];
/** Small, so that a sweep of a few jobs needs several arrays. */
const MAX_ARRAY_TASKS = 4;

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

export async function startSlurm(folder: string) {
  const [controllerPort, nodePort] = await freePorts(2);
  const { username } = userInfo();
  for (const name of ['state', 'spool']) mkdirSync(join(folder, name), { recursive: true });
  const configuration = join(folder, 'slurm.conf');
  writeFileSync(
    configuration,
    `ClusterName=drem
SlurmctldHost=${hostname().split('.')[0]}(127.0.0.1)
SlurmctldPort=${controllerPort}
SlurmdPort=${nodePort}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=${username}
SlurmdUser=${username}
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
SlurmctldLogFile=${folder}/slurmctld.log
SlurmdLogFile=${folder}/slurmd.log
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0,max_array_tasks=${MAX_ARRAY_TASKS}
SlurmdParameters=config_overrides
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=${MAX_ARRAY_TASKS}
PartitionName=main Nodes=node Default=YES
PartitionName=closed Nodes=node State=DOWN
`,
  );
  // Nothing of the developer's own Slurm settings comes along, so no real cluster is ever reached.
  const env = { PATH: process.env.PATH, SLURM_CONF: configuration };
  const daemons = [
    spawn('slurmctld', ['-D'], { env, stdio: 'ignore' }),
    spawn('slurmd', ['-D', '-N', 'node'], { env, stdio: 'ignore' }),
  ];
  const exits = daemons.map((daemon) => once(daemon, 'exit'));
  const ask = (command: string, ...args: string[]) =>
    spawnSync(command, args, { env, encoding: 'utf8' }).stdout.trim();
  const stop = async () => {
    for (const daemon of daemons) daemon.kill();
    await Promise.all(exits);
  };
  try {
    await vi.waitUntil(() => ask('sinfo', '--noheader', '--partition=main', '--format=%T') === 'idle', {
      timeout: 60_000,
      interval: 200,
    });
  } catch (error) {
    await stop();
    throw error;
  }
  return { env, ask, stop };
}
