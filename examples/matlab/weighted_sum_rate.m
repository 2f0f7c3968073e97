function R = weighted_sum_rate(H, V, alpha)
R = 0;
for k = 1:numel(H)
    Y = H{k} * [V{:}];
    S = H{k} * V{k};
    T = Y * Y' + eye(size(Y, 1));
    R = R + alpha(k) * log2(real(det(T) / det(T - S * S')));
end
end
