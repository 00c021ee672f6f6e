"""The paper's loop on a user's own matrices and tensors."""
