-- One row is a program tested at raised temperatures.
-- order: program
CREATE TABLE stored.accelerated (
    program VARCHAR, -- what is assessed
    status VARCHAR, -- ok, or why there is no use-level estimate
    use_temperature_c DOUBLE, -- the temperature of use
    levels BIGINT, -- temperatures tested
    activation_energy_ev DOUBLE, -- from the projected rates; from the demonstrated ones where there is no projection
    activation_energy_low DOUBLE, -- lower bound
    activation_energy_high DOUBLE, -- upper bound
    demonstrated_energy_ev DOUBLE, -- from the demonstrated rates
    demonstrated_mtbf DOUBLE, -- at the temperature of use
    demonstrated_mtbf_low DOUBLE, -- lower bound
    demonstrated_mtbf_high DOUBLE, -- upper bound
    projected_mtbf DOUBLE, -- at the temperature of use, once the fixes are in
    projected_mtbf_low DOUBLE, -- lower bound
    projected_mtbf_high DOUBLE, -- upper bound
    warning VARCHAR -- a negative activation energy, or levels left out
)
