# shellcheck shell=sh
# Defaults for BLAS and Open MPI. Whatever the user has set stands.

if [ -z "${OMP_NUM_THREADS-}${OPENBLAS_NUM_THREADS-}${MKL_NUM_THREADS-}" ]; then
    export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
fi

export OMPI_ALLOW_RUN_AS_ROOT="${OMPI_ALLOW_RUN_AS_ROOT-1}"
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="${OMPI_ALLOW_RUN_AS_ROOT_CONFIRM-1}"
# Open MPI 4 starts a daemon even for one process, in case it calls MPI_Comm_spawn.
export OMPI_MCA_ess_singleton_isolated="${OMPI_MCA_ess_singleton_isolated-1}"

# In a batch job, placement and transport are the site's business.
_job=${SLURM_JOB_ID-}${PBS_JOBID-}${LSB_JOBID-}${PE_HOSTFILE-}${FLUX_JOB_ID-}
if [ -z "$_job" ]; then
    export OMPI_MCA_rmaps_base_oversubscribe="${OMPI_MCA_rmaps_base_oversubscribe-1}"
    export PRTE_MCA_rmaps_default_mapping_policy="${PRTE_MCA_rmaps_default_mapping_policy-:oversubscribe}"
    # With no fast network, Open MPI settles on ob1 anyway, but only after a slow search for one.
    if [ ! -e /dev/infiniband ] && [ ! -e /dev/cxi0 ] && [ ! -e /dev/hfi1_0 ]; then
        export OMPI_MCA_pml="${OMPI_MCA_pml-ob1}"
        export OMPI_MCA_btl="${OMPI_MCA_btl-^ofi,openib,uct,usnic}"
        # This component of Open MPI 5 prints false alarms on hosts with IPv6.
        export OMPI_MCA_reachable="${OMPI_MCA_reachable-^netlink}"
    fi
fi

# OpenBLAS runs its slowest kernels on a processor newer than itself, so name those that fit.
# Not where a scheduler may carry the name to an older processor, nor for tests and CI, which
# check the machine as it is.
if [ -z "${OPENBLAS_CORETYPE-}$_job${CI-}" ] && [ "${1-}" != pytest ] && [ -r /proc/cpuinfo ] &&
    ! command -v srun >/dev/null; then
    case $(grep -m 1 '^flags' /proc/cpuinfo) in
        *" avx512vl"*) export OPENBLAS_CORETYPE=SkylakeX ;;
        *" fma "*" avx2"*) export OPENBLAS_CORETYPE=Haswell ;;
    esac
fi
