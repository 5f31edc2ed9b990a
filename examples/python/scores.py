import numpy as np

components, mean = np.load("model/components.npy"), np.load("model/mean.npy")
rows = np.loadtxt("examples/digits/digits.csv.gz", delimiter=",")[:, :64]
print(((rows - mean) @ components.T)[0, :3].round(2))
