/** A correct program that uses much of glibc, from several threads at once. No monitor may report anything. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <glob.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <regex.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>

static pthread_key_t key;
static FILE *common;
static mtx_t lock;
static long total;

static int by_text(const void *left, const void *right) { return strcmp(left, right); }

static long use_text(int self) {
  char *line, *rest, word[40], small[5];
  wchar_t wide[40];
  int number;
  double real;
  if (asprintf(&line, "%d %.10g %La name-%x, and more", self, sin(self) * 1e5, 1.5L * self, self) < 0) abort();
  long sum = sscanf(line, "%d %lf %*s %39[^,]", &number, &real, word) + number + strtod(line, NULL);
  sum += swprintf(wide, 40, L"%s", word) + wcslen(wide) + mbstowcs(wide, word, 40) + snprintf(small, 5, "%s", word);
  sum += !memmem(line, strlen(line), "more", 4) + !strcasestr(line, "AND") + fnmatch("*name-?,*", line, 0);
  sum += strverscmp(word, line) + strlen(strncat(strncpy(word, small, 9), line, 7)) + strcoll(word, small);
  regex_t pattern;
  regmatch_t groups[3];
  if (regcomp(&pattern, "([a-z]+)-([0-9a-f]*)", REG_EXTENDED) || regexec(&pattern, line, 3, groups, 0)) abort();
  regfree(&pattern);
  void *tree = NULL;
  for (char *each = strtok_r(line, " ,", &rest); each; each = strtok_r(NULL, " ,", &rest))
    tsearch(strndup(each, 6), &tree, by_text);
  tdestroy(tree, free);
  free(line);
  return sum + groups[2].rm_so + toupper(word[0]);
}

static long use_files(int self) {
  char *text = NULL, *line = NULL, name[32];
  size_t size, capacity = 0;
  FILE *memory = open_memstream(&text, &size);
  for (int i = 0; i < 9; i++) fprintf(memory, "%*d\n", 3 * i, self);
  fclose(memory);
  sprintf(name, "/tmp/library-%d", self);
  FILE *file = fopen(name, "w+");
  fwrite(text, 1, size, file);
  rewind(file);
  long sum = 0;
  while (getline(&line, &capacity, file) > 0) sum += atol(line) + ftell(file);
  fclose(file);
  free(text), free(line), free(realpath(name, NULL));

  glob_t found;
  if (glob("/tmp/libr*", 0, NULL, &found) == 0) globfree(&found);
  struct dirent **entries;
  int count = scandir("/tmp", &entries, NULL, alphasort);
  while (count > 0) free(entries[--count]);
  free(entries);

  flockfile(common);
  putc_unlocked('0' + self, common);
  funlockfile(common);
  fprintf(common, "%d\n", self);
  return sum + ftell(common) + fseek(common, 0, SEEK_END) + feof(common);
}

static long use_the_rest(int self) {
  char text[80];
  struct tm parts;
  struct in6_addr address;
  time_t then = 86400L * 365 * self;
  long sum = strftime(text, sizeof text, "%c %Z", localtime_r(&then, &parts)) + mktime(&parts);
  sum += inet_pton(AF_INET6, "fe80::1", &address) + !inet_ntop(AF_INET6, &address, text, sizeof text);
  sum += strlen(strerror_r(ENOENT, text, sizeof text)) + !getenv("HOME") + random() % 2 + sysconf(_SC_NPROCESSORS_ONLN);
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) == 0) pthread_attr_destroy(&attributes);
  return sum + pthread_setspecific(key, malloc(40 << (4 * self)));
}

static int work(void *number) {
  int self = (long)number;
  long sum = use_text(self) + use_files(self) + use_the_rest(self);
  mtx_lock(&lock);
  total += sum;
  mtx_unlock(&lock);
  return printf("thread %d is done\n", self) < 0;
}

int main(void) {
  setlocale(LC_ALL, "C.UTF-8");
  common = tmpfile();
  pthread_key_create(&key, free);
  mtx_init(&lock, mtx_plain);
  for (int round = 0; round < 2; round++) {
    thrd_t threads[3];
    for (long self = 1; self < 3; self++) thrd_create(&threads[self], work, (void *)self);
    work(0);
    for (long self = 1; self < 3; self++) thrd_join(threads[self], NULL);
  }
  return total == 0;
}
