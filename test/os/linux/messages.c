/** System V message queues. */
#include "../../corpus/programs/corpus.h"
#include <sys/msg.h>

static int queue;
static struct { long type; char text[8]; } message;

static int put(long type, int flags) {
  struct { long type; char text[4]; } sent = {type, "abc"};
  return msgsnd(queue, &sent, sizeof sent.text, flags);
}

static long take(long type, int flags) {
  return msgrcv(queue, &message, sizeof message.text, type, flags) < 0 ? -1 : message.type;
}

static void *put_nine(void *unused) { return (void *)(long)put(9, 0); }

static void *remove_later(void *unused) { return (void *)(long)(usleep(50000) + msgctl(queue, IPC_RMID, NULL)); }

int main(void) {
  struct msqid_ds status;
  queue = msgget(IPC_PRIVATE, 0600);
  SHOW(put(0, 0));
  for (int type = 4; type > 0; type--) put(type, 0);
  SHOW(take(-2, 0));
  SHOW(take(4, MSG_EXCEPT));
  SHOW(take(7, IPC_NOWAIT));
  SHOW(msgrcv(queue, &message, 1, 0, 0));
  msgctl(queue, IPC_STAT, &status);
  SHOW(100 * status.msg_qnum + status.msg_cbytes + (status.msg_lspid != getpid()));
  status.msg_qbytes = 8;
  SHOW(msgctl(queue, IPC_SET, &status));
  SHOW(put(1, IPC_NOWAIT));
  pthread_t sender = spawn(put_nine, 0);
  SHOW(msgrcv(queue, &message, 1, 0, MSG_NOERROR));
  SHOW(take(9, 0));
  join(sender);
  spawn(remove_later, 0);
  SHOW(take(9, 0));
  SHOW(put(1, 0));
}
