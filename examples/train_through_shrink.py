"""Trains a small enlarger with no large pictures: its output must shrink back to its input."""

import torch

from bicubic_gpu.torch import resize

torch.manual_seed(0)
device = torch.accelerator.current_accelerator(check_available=True) or "cpu"
detail = torch.nn.Sequential(torch.nn.Conv2d(1, 4, 5, padding=2), torch.nn.PixelShuffle(2)).to(
    device
)
optimizer = torch.optim.Adam(detail.parameters(), 3e-3)

for step in range(201):
    small = torch.rand(8, 1, 24, 24, device=device) - 0.5
    large = resize(small, scale=2, like="matlab") + detail(small)
    loss = (resize(large, scale=0.5, like="matlab") - small).abs().mean()
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
    if step % 50 == 0:
        print(f"step {step}: loss {loss.item():.4f}")
