function [V, common, info] = textbook_wmmse(H, P_T, weights, options)
% The weighted MMSE iteration (Christensen et al., 2008), started from regularised zero-forcing.
% precodebench option: tolerance = 1e-5 % stop when the weighted sum rate moves less, in bit
% precodebench option: max_iterations = 5000
K = numel(H);
Nt = size(H{1}, 2);
Nr = cellfun(@(h) size(h, 1), H);
Hall = vertcat(H{:});
V = Hall' / (Hall * Hall' + sum(Nr) / P_T * eye(sum(Nr)));
V = mat2cell(sqrt(P_T) * V / norm(V, 'fro'), Nt, Nr);
wsr = weighted_sum_rate(H, V, weights);
for iter = 1:options.max_iterations
    A = zeros(Nt);
    B = cell(1, K);
    mu = 0;
    for k = 1:K
        Y = H{k} * [V{:}];
        U = (Y * Y' + eye(Nr(k))) \ (H{k} * V{k});
        W = weights(k) * inv(eye(Nr(k)) - U' * H{k} * V{k});
        A = A + H{k}' * U * W * U' * H{k};
        B{k} = H{k}' * U * W;
        mu = mu + real(trace(U * W * U')) / P_T;
    end
    V = (A + mu * eye(Nt)) \ [B{:}];
    V = mat2cell(sqrt(P_T) * V / norm(V, 'fro'), Nt, Nr);
    wsr(iter + 1) = weighted_sum_rate(H, V, weights);
    converged = abs(wsr(iter + 1) - wsr(iter)) < options.tolerance;
    if converged
        break
    end
end
common = [];
info = struct('trace', wsr(2:end), 'iterations', iter, 'converged', converged);
end
