% The Prolog half of the other files whose names begin with prolog.
:- dynamic noted/1.
:- op(700, xfx, flows_into).
:- table reaches/2.

colour(red).
colour(green).
colour(blue).

reaches(From, To) :- reaches(From, Via), Via flows_into To.
reaches(From, To) :- From flows_into To.
spring flows_into river.
river flows_into sea.
sea flows_into spring.

greeting --> [hello], [_].
sign(N, Sign), N < 0 => Sign = minus.
sign(_, Sign) => Sign = plus.
reverse(_, hidden).

same(Term, Term).
forever :- repeat, fail.
note(Fact) :- assertz(noted(Fact)).

% These resist being cancelled.
stubborn :- catch((note(started), forever), _, true), note(ran_on).
immortal :- catch((note(started), repeat, flag(steps, N, N + 1), sleep(0.001), fail), _, immortal).
at_rest :- repeat, get_flag(steps, Steps), sleep(0.2), get_flag(steps, Steps), !.

% These call LF.
odd_square(N, Square) :- between(2, 9, N), square(N, Square), Square mod 2 =:= 1.
beside(N, Square) :- clp(square(N, Square)), N = 7.
library_call(Map) :- clp(map_new(Map)).
total(Stream, Sum) :- data(Stream), add_up(Stream, Sum).
add_up([], 0).
add_up([N|Ns], Sum) :- total(Ns, Rest), Sum is N + Rest.
converse(Question, Answer, Result) :- Question = 6, data(Answer), Result = got(Answer).

% LF answers the first colour, which is then undone.
fickle(Colour, Seen) :- colour(Colour), data(Seen), Colour == green.
% LF hears of no colour but the last.
discreet(Colour) :- colour(Colour), Colour == blue.
