# Aligned, zeroed memory with one owner. A search keeps all its state here, free of pointers, so that a
# checkpoint is a copy of the bytes.

from itertools import compress

from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy

cdef enum:
    PAGE = 4096


@cython.final
@cython.no_gc
cdef class Arena:
    cdef list blocks  # (allocation, aligned start, size)

    def __cinit__(self):
        self.blocks = []

    def __dealloc__(self):
        for allocation, _, _ in self.blocks:
            free(<void*><size_t>allocation)

    cdef void* take(self, size_t count, size_t each) except NULL:
        # calloc leaves large blocks to be zeroed by the first touch, which short budgets never pay for.
        cdef size_t size = count * each
        cdef size_t allocation = <size_t>calloc(size + 64, 1)
        if not allocation:
            raise MemoryError(f"no room for {size} bytes")
        cdef size_t start = (allocation + 63) & ~<size_t>63
        forbid_access(<void*>allocation, start - allocation)
        forbid_access(<void*>(start + size), allocation + 64 - start)
        self.blocks.append((allocation, start, size))
        return <void*>start

    cdef list pages(self):
        return [
            (start + offset, min(PAGE, size - offset))
            for _, start, size in self.blocks
            for offset in range(0, size, PAGE)
        ]

    cdef bytes dump(self):
        """A flag for each page, then the pages that are not all zero: most of a stack never is used."""
        cdef bytes zeros = bytes(PAGE)
        pages = self.pages()
        used = bytes([memcmp(<void*><size_t>start, <char*>zeros, size) != 0 for start, size in pages])
        return b"".join([used] + [(<char*><size_t>start)[:size] for start, size in compress(pages, used)])

    cdef restore(self, bytes dumped):
        pages = self.pages()
        cdef size_t offset = len(pages)
        if len(dumped) != offset + sum([size for _, size in compress(pages, dumped)]):
            raise ValueError("the snapshot belongs to another search")
        cdef bytes zeros = bytes(PAGE)
        for (start, size), used in zip(pages, dumped):
            if used:
                memcpy(<void*><size_t>start, <char*>dumped + offset, size)
                offset += size
            elif memcmp(<void*><size_t>start, <char*>zeros, size):
                memset(<void*><size_t>start, 0, size)


cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #include <sanitizer/asan_interface.h>
    #define fw_forbid_access ASAN_POISON_MEMORY_REGION
    #else
    #define fw_forbid_access(start, size) ((void)0)
    #endif
    """
    # Keeps the padding from hiding an overrun from the address sanitizer.
    void forbid_access "fw_forbid_access"(void* start, size_t size)
