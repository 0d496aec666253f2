"""The standard model of Hosoe, Gasawa and Hashimoto's Textbook of Computable General Equilibrium
Modelling (2010), as the applied model with options. The figures are its social accounting matrix.
"""

from scge_jax.core.change import Change
from scge_jax.models.applied.model import Applied

NO_TARIFFS = (Change("import_tariff_rate", set=0.0),)


def hosoe() -> Applied:
    """Return one small open economy that makes bread and milk. The wage is the numeraire."""
    return Applied(
        regions=["nation"],
        sectors=["BRD", "MLK"],
        factors=["CAP", "LAB"],
        trade=[[[70, 72]]],
        exports=[[8, 4]],
        imports=[[13, 11]],
        import_tariff=[[1, 2]],
        intermediate=[[[21, 8], [17, 9]]],
        value_added=[[[20, 30], [15, 25]]],
        output_tax=[[5, 4]],
        final_demand=[[55, 59]],
        government_demand=[[19, 14]],
        investment_demand=[[16, 15]],
        income_tax=23,
        sigma=2,
        sigma_import=2,
        sigma_transformation=2,
        sigma_top=0,
        labor_factor="LAB",
        capital_factor="CAP",
        government_adjusts="both",
        numeraire={"price": "factor_price", "factor": "LAB"},
    )
