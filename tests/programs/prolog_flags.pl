% Flags, operators and definitions that would each break a coupling that relied on Prolog's defaults.
:- encoding(utf8).
:- set_prolog_flag(autoload, false).
:- set_prolog_flag(threads, false).
user:message_hook(unknown_in_module_user, warning, _).
:- set_prolog_flag(unknown, fail).
:- set_prolog_flag(occurs_check, error).
:- set_prolog_flag(prefer_rationals, true).
:- set_prolog_flag(float_format, '~2f').
:- set_prolog_flag(float_rounding, to_positive).
:- set_prolog_flag(float_underflow, error).
:- set_prolog_flag(generate_debug_info, false).
:- set_prolog_flag(double_quotes, atom).
:- set_prolog_flag(back_quotes, symbol_char).
:- set_prolog_flag(character_escapes, false).
:- set_prolog_flag(var_prefix, true).
:- visible(-all).
:- op(0, yfx, -), op(900, fy, [l, v]).

member(_, _) :- fail.
append(_, _, _) :- fail.
maplist(_, _, _) :- fail.
duplicate_term(_, _) :- fail.
nb_setarg(_, _, _) :- fail.

backslash('\').
back_quote(`).
Word("été").

same(_term, _term).
colour(red).
colour(green).
beside(_square) :- clp(square(_n, _square)), colour(_), !, _n = 7.
plain(_square) :- square(3, _square).
signal(go) :- spin(_).
spin(_term) :- same(_term, _), spin(_term).

:- set_prolog_flag(iso, true).
:- char_conversion(l, x), set_prolog_flag(char_conversion, true).
