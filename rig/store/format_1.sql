CREATE TABLE tests (
    id INTEGER PRIMARY KEY,
    specimen TEXT NOT NULL UNIQUE,
    material TEXT,
    status TEXT NOT NULL,
    reason TEXT,                  -- why the test ended
    cycles INTEGER NOT NULL DEFAULT 0,
    uncertain_cycles INTEGER NOT NULL DEFAULT 0,  -- by how many the count may be out, after interruptions
    life INTEGER,
    failure_rule TEXT,            -- in words
    rule_name TEXT,
    rule_drop REAL,
    crack_onset INTEGER,
    threshold REAL,               -- the latest level at which the rule would be met
    separated INTEGER NOT NULL DEFAULT 0,
    separation_cycle INTEGER,     -- where that is not the last cycle
    half_life_cycle INTEGER,
    half_life_loop INTEGER,
    modulus REAL,                 -- MPa, measured
    yield_strength REAL,
    ultimate_strength REAL,
    prestrained INTEGER,
    simulated INTEGER NOT NULL DEFAULT 0,
    area REAL,                    -- mm²
    gauge_length REAL,            -- mm
    torque_per_stress REAL,       -- N·m for 1 MPa of shear
    crack_angle REAL,             -- observed: degrees from the specimen's axis to the crack's normal
    station_name TEXT,
    software_version TEXT,
    started TEXT,                 -- UTC
    updated TEXT,
    plan TEXT,                    -- JSON, as are the rest
    material_constants TEXT,
    station TEXT,
    zeros TEXT,
    source TEXT,                  -- of an import: its files, channels and settings
    owner TEXT,                   -- the process that runs the test
    checkpoint TEXT               -- where to resume
);

CREATE TABLE stages (
    test INTEGER NOT NULL REFERENCES tests (id),
    stage INTEGER NOT NULL,
    step INTEGER NOT NULL,
    control TEXT NOT NULL,        -- strain, force or position
    first_cycle INTEGER NOT NULL,
    amplitude REAL,               -- the demand, in the unit of the control
    mean REAL,
    frequency REAL,
    waveform TEXT,
    torsion_control TEXT,         -- shear_strain or torque
    torsion_amplitude REAL,
    torsion_mean REAL,
    torsion_phase REAL,           -- degrees by which torsion lags
    frequency_ratio INTEGER,      -- torsion over axial
    PRIMARY KEY (test, stage)
) WITHOUT ROWID;

-- Scaled integers: read them through the views.
CREATE TABLE cycle_data (
    test INTEGER NOT NULL REFERENCES tests (id),
    phase INTEGER NOT NULL,       -- 0 counts towards life, 1 modulus check, 2 prestrain
    cycle INTEGER NOT NULL,
    stage INTEGER,
    time INTEGER,
    stress_max INTEGER,
    stress_min INTEGER,
    strain_max INTEGER,
    strain_min INTEGER,
    position_max INTEGER,
    position_min INTEGER,
    energy INTEGER,
    loop_width INTEGER,
    modulus_tension INTEGER,
    modulus_compression INTEGER,
    shear_stress_max INTEGER,
    shear_stress_min INTEGER,
    shear_strain_max INTEGER,
    shear_strain_min INTEGER,
    shear_energy INTEGER,
    shear_phase INTEGER,
    force_max INTEGER,            -- only where stress times area does not give it
    force_min INTEGER,
    PRIMARY KEY (test, phase, cycle)
) WITHOUT ROWID;

CREATE TABLE loops (
    test INTEGER NOT NULL REFERENCES tests (id),
    phase INTEGER NOT NULL,       -- as in cycle_data; 3 is a tensile test
    cycle INTEGER NOT NULL,
    samples BLOB NOT NULL,
    PRIMARY KEY (test, phase, cycle)
);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    test INTEGER NOT NULL REFERENCES tests (id),
    logged TEXT NOT NULL,         -- UTC
    time REAL,                    -- s of test time
    cycle INTEGER,
    level TEXT NOT NULL,          -- info, warning or alarm
    kind TEXT NOT NULL,
    message TEXT NOT NULL
);

CREATE INDEX events_of_test ON events (test);

CREATE VIEW all_cycles AS
SELECT
    t.specimen,
    c.cycle,
    c.time / 1e4 AS time,
    c.stress_max / 1e5 AS stress_max,
    c.stress_min / 1e5 AS stress_min,
    (c.stress_max - c.stress_min) / 2e5 AS stress_amplitude,
    (c.stress_max + c.stress_min) / 2e5 AS mean_stress,
    c.strain_max / 1e9 AS strain_max,
    c.strain_min / 1e9 AS strain_min,
    (c.strain_max - c.strain_min) / 2e9 AS strain_amplitude,
    (c.strain_max + c.strain_min) / 2e9 AS mean_strain,
    coalesce(c.force_max / 1e9, c.stress_max * t.area / 1e8) AS force_max,
    coalesce(c.force_min / 1e9, c.stress_min * t.area / 1e8) AS force_min,
    c.position_max / 1e6 AS position_max,
    c.position_min / 1e6 AS position_min,
    c.energy / 1e7 AS energy,
    (c.strain_max - c.strain_min) / 2e9 - (c.stress_max - c.stress_min) / 2e5 / t.modulus AS plastic_strain_amplitude,
    c.loop_width / 1e9 AS loop_width,
    c.modulus_tension / 1e1 AS modulus_tension,
    c.modulus_compression / 1e1 AS modulus_compression,
    c.shear_stress_max / 1e5 AS shear_stress_max,
    c.shear_stress_min / 1e5 AS shear_stress_min,
    c.shear_strain_max / 1e9 AS shear_strain_max,
    c.shear_strain_min / 1e9 AS shear_strain_min,
    c.shear_energy / 1e7 AS shear_energy,
    c.shear_phase / 1e3 AS shear_phase,
    s.control,
    -- The worse of peak and valley, as a fraction of the demanded range.
    CASE s.control
        WHEN 'strain' THEN max(abs(c.strain_max / 1e9 - s.mean - s.amplitude), abs(c.strain_min / 1e9 - s.mean + s.amplitude))
        WHEN 'force' THEN max(abs(coalesce(c.force_max / 1e9, c.stress_max * t.area / 1e8) - s.mean - s.amplitude), abs(coalesce(c.force_min / 1e9, c.stress_min * t.area / 1e8) - s.mean + s.amplitude))
        WHEN 'position' THEN max(abs(c.position_max / 1e6 - s.mean - s.amplitude), abs(c.position_min / 1e6 - s.mean + s.amplitude))
    END / (2 * s.amplitude) AS control_error,
    CASE s.torsion_control
        WHEN 'shear_strain' THEN max(abs(c.shear_strain_max / 1e9 - s.torsion_mean - s.torsion_amplitude), abs(c.shear_strain_min / 1e9 - s.torsion_mean + s.torsion_amplitude))
        WHEN 'torque' THEN max(abs(c.shear_stress_max * t.torque_per_stress / 1e5 - s.torsion_mean - s.torsion_amplitude), abs(c.shear_stress_min * t.torque_per_stress / 1e5 - s.torsion_mean + s.torsion_amplitude))
    END / (2 * s.torsion_amplitude) AS torsion_control_error,
    c.stage,
    c.phase
FROM tests AS t
JOIN cycle_data AS c ON c.test = t.id
LEFT JOIN stages AS s ON s.test = c.test AND s.stage = c.stage;

CREATE VIEW cycles AS SELECT * FROM all_cycles WHERE phase = 0;

CREATE VIEW preparation_cycles AS SELECT * FROM all_cycles WHERE phase > 0;

CREATE VIEW results AS
SELECT
    t.specimen,
    t.material,
    -- A running test writes every few seconds.
    CASE WHEN t.status = 'running' AND (julianday('now') - julianday(t.updated)) * 86400 > 30
        THEN 'interrupted' ELSE t.status END AS status,
    t.cycles,
    t.life,
    t.failure_rule,
    t.modulus,
    t.prestrained,
    t.half_life_cycle,
    t.half_life_loop,
    c.stress_max / 1e5 AS stress_max,
    c.stress_min / 1e5 AS stress_min,
    (c.stress_max - c.stress_min) / 2e5 AS stress_amplitude,
    (c.stress_max + c.stress_min) / 2e5 AS mean_stress,
    -- A file of peaks may lack what the nearest stored loop has.
    coalesce(c.strain_max - c.strain_min, l.strain_max - l.strain_min) / 2e9 AS strain_amplitude,
    coalesce(c.strain_max + c.strain_min, l.strain_max + l.strain_min) / 2e9 AS mean_strain,
    coalesce(c.strain_max - c.strain_min, l.strain_max - l.strain_min) / 2e9
        - (c.stress_max - c.stress_min) / 2e5 / t.modulus AS plastic_strain_amplitude,
    coalesce(c.energy, l.energy) / 1e7 AS energy,
    (c.shear_stress_max - c.shear_stress_min) / 2e5 AS shear_stress_amplitude,
    (c.shear_stress_max + c.shear_stress_min) / 2e5 AS mean_shear_stress,
    (c.shear_strain_max - c.shear_strain_min) / 2e9 AS shear_strain_amplitude,
    coalesce(c.force_max / 1e9, c.stress_max * t.area / 1e8) AS force_max,
    coalesce(c.force_min / 1e9, c.stress_min * t.area / 1e8) AS force_min,
    t.yield_strength,
    t.ultimate_strength,
    -- The first cycle of a block has no phase.
    (SELECT p.shear_phase / 1e3 FROM cycle_data AS p WHERE p.test = t.id AND p.phase = 0 AND p.shear_phase IS NOT NULL
        AND p.cycle BETWEEN t.half_life_cycle AND t.half_life_cycle + 5 ORDER BY p.cycle LIMIT 1) AS shear_phase,
    t.crack_angle,
    t.uncertain_cycles,
    t.simulated,
    t.reason
FROM tests AS t
LEFT JOIN cycle_data AS c ON c.test = t.id AND c.phase = 0 AND c.cycle = t.half_life_cycle
LEFT JOIN cycle_data AS l ON l.test = t.id AND l.phase = 0 AND l.cycle = t.half_life_loop;
