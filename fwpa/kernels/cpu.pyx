from fwpa.kernels.base.lanes cimport cpu_has_vector_path


def supported_paths():
    """The builds that this processor can run, slowest first."""
    return ["portable", "vector"] if cpu_has_vector_path() else ["portable"]
