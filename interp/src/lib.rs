//! An interpreter of lingua franca clauses: the oracle and the baseline.
