% The Prolog half of coupled.lf.
next(N, M) :- M is N + 1.
