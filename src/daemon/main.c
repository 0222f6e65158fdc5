/* fmmd, on one machine. */
#include "daemon/run.h"

int main(int argc, char **argv)
{
    daemon_settings settings;
    fmmd_error error;
    fmmd_blas_claim();
    const fmmd_status status = settings_read(argc, argv, 1, &settings, &error);
    return daemon_run(&settings, &local_backend, status, &error);
}
