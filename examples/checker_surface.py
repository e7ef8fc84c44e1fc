"""A 4x4 checker as samples, as a bicubic image and as a surface."""

import numpy as np
from figures import new_plot, save_plot

from bicubic_gpu import BicubicGPU

checker = np.indices((4, 4)).sum(axis=0) % 2
places = np.linspace(0, 3, 121)
heights = BicubicGPU().surface(checker).grid(places, places)

figure = new_plot()
figure.add_subplot(131, title="samples").imshow(checker)
figure.add_subplot(132, title="as an image").imshow(heights, extent=(0, 3, 3, 0))
solid = figure.add_subplot(133, title="as a surface", projection="3d", zticks=[0, 1])
solid.plot_surface(*np.meshgrid(places, places), heights, cmap="viridis")
solid.view_init(elev=45)
save_plot("checker.png", figure)
