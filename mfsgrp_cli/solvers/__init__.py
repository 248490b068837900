"""Solvers for the one objective that serves every method. For centred Z and y, in orthonormal coordinates:

(1/2n) ‖y − Σⱼ Zⱼβⱼ‖²  +  λ(1−α) Σⱼ wⱼ‖βⱼ‖  +  λα ‖β‖²  +  ½ Σⱼ βⱼᵀ diag(curvature) βⱼ
"""
