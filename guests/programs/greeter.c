/**
 * The demo's deliberately flawed program. It reads a name into a stack buffer that is too small, so a long
 * name overwrites greet's return address. Nothing calls secret; reaching it shows that control was taken
 * over.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { NAME_BYTES = 32, READ_BYTES = 128, SECRET_STATUS = 42 };

void secret(void) {
  puts("secret() was reached");
  exit(SECRET_STATUS);
}

/* Stops at the buffer's end: printing the pointers beyond it would set the replicas apart too early. */
__attribute__((noipa)) static void say_hello(const char *name) {
  int length = 0;
  while (length < NAME_BYTES && name[length] && name[length] != '\n') length++;
  printf("Hello, %.*s!\n", length, name);
}

__attribute__((noipa)) void greet(void) {
  char name[NAME_BYTES] = "";
  if (read(STDIN_FILENO, name, READ_BYTES) > 0) say_hello(name);
}

int main(void) {
  greet();
  puts("Goodbye.");
  return 0;
}
