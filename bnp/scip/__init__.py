"""The only package that imports PySCIPOpt. It hosts the plugin contracts inside SCIP."""
