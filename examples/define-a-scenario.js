// Defines an attack on a bundled victim, and mounts it with and without protection.
import { bundledGuest, runAttack } from 'drem';

const overflow = {
  program: bundledGuest('greeter'),
  cwd: '.',
  args: [],
  // Forty bytes reach the saved return address, and the next eight replace it with the address of secret().
  input: [{ text: 'A', repeat: 40 }, { value: 'secret' }],
  goal: { output: 'secret() was reached' },
  maxInstructions: 1_000_000,
};

for (const mode of ['single', 'drem']) {
  const { verdict, report } = await runAttack(overflow, { mode });
  console.log(`${mode}: the attack ${verdict === 'stopped' ? 'was stopped' : verdict}`);
  if (report.divergence) console.log(report.divergence.summary);
}
