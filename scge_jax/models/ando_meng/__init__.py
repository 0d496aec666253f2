"""The model of Ando and Meng (2014), with an explicit transport sector."""
