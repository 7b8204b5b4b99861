from lanes cimport cpu_has_vector_path

include "kernels.pxi"


def supports_vector_path():
    return cpu_has_vector_path()
