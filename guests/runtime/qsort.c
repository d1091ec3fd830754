/** qsort as a heapsort, which needs no memory and has no quadratic case. It is not stable. */
#include <stdlib.h>

typedef int Compare(const void *, const void *);

static void swap(char *a, char *b, size_t size) {
  for (size_t i = 0; i < size; i++) {
    char held = a[i];
    a[i] = b[i];
    b[i] = held;
  }
}

static void sift_down(char *heap, size_t parent, size_t count, size_t size, Compare *compare) {
  for (size_t child; (child = 2 * parent + 1) < count; parent = child) {
    if (child + 1 < count && compare(heap + child * size, heap + (child + 1) * size) < 0) child++;
    if (compare(heap + parent * size, heap + child * size) >= 0) return;
    swap(heap + parent * size, heap + child * size, size);
  }
}

void qsort(void *items, size_t count, size_t size, Compare *compare) {
  char *heap = items;
  for (size_t parent = count / 2; parent-- > 0;) sift_down(heap, parent, count, size, compare);
  while (count-- > 1) {
    swap(heap, heap + count * size, size);
    sift_down(heap, 0, count, size, compare);
  }
}
