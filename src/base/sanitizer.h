/* FMMD_SANITIZED: whether AddressSanitizer is on. GCC and Clang say so differently. */
#ifndef FMMD_BASE_SANITIZER_H
#define FMMD_BASE_SANITIZER_H

#if defined(__SANITIZE_ADDRESS__)
#define FMMD_SANITIZED 1
#elif defined(__has_feature)
#define FMMD_SANITIZED __has_feature(address_sanitizer)
#else
#define FMMD_SANITIZED 0
#endif

/* For inner loops that would take most of a sanitized build or run if each access were checked. */
#define FMMD_UNCHECKED __attribute__((no_sanitize("address", "undefined")))

#endif
