# For a window from 900.0000 to 929.9800 cm-1
band.1.beam = 1
band.1.beam.model = PS
band.1.beam.1.apriori = 0.004009345344 0.9001040269 915.3000984 0
band.1.beam.1.sigma = 1 0.000441 0.000983 0
