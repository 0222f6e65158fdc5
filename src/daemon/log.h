/* The log is standard error. Any thread may write to it, and lines do not mix. */
#ifndef FMMD_DAEMON_LOG_H
#define FMMD_DAEMON_LOG_H

/* Writes one line. Control characters are escaped, so quoted text cannot forge another. */
void log_line(const char *level, const char *format, ...) __attribute__((format(printf, 2, 3)));

#define log_info(...) log_line("info", __VA_ARGS__)
#define log_warning(...) log_line("warning", __VA_ARGS__)
#define log_error(...) log_line("error", __VA_ARGS__)

#endif
