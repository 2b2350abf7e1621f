% The Prolog side of the coupling, which lib/prolog.lf starts once for each database.
%
% Each query has a thread, and takes turns with the LF goal that asked it. So LF always knows whether
% Prolog is working or waiting, and can tell a deadlock. rt/prolog/src/primitives/prolog_terms.rs describes
% the text of the messages.
%
% A *link* ties variables here to variables in LF: those of prolog/1 (link 0), or those of one LF goal.
% Both sides hold the same list of its *open* variables. One side sends their values, and the variables
% of those values are the next list. Every exchange is logged out of reach of backtracking, and replayed
% after it. That restores LF's bindings, however complex, and shows when Prolog has undone its own.
%
% The user's files may set any flag. So the threads that serve all queries start before those files
% load, and keep the flags that Prolog began with. Only the queries inherit the files' flags.

:- module(lfcc_server, []).
:- set_module(base(system)).

% Nothing is left to the autoloader, which a file may turn off.
:- use_module(library(apply), [convlist/3, foldl/4, include/3, maplist/2, maplist/3, maplist/4]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [append/3, member/2]).
:- use_module(library(prolog_wrap), [wrap_predicate/4]).
:- use_module(library(unix), [pipe/2, dup/2]).

:- dynamic query/3, relation/3, load_error/1, embedded/1.
:- thread_local logged/5, ended/2.

%!  serve(+Setup:pair) is det.
serve(Tokens) :-
    take_channel(In),
    use_utf8,
    decode(Tokens, setup(Files, Relations)),
    set_module(lf:base(system)),
    add_import_module(user, lf, end),
    assertz((lf:data(Term) :- lfcc_server:data(Term))),
    assertz((lf:clp(Goal) :- lfcc_server:call_lf(Goal))),
    wrap_predicate(system:sleep(_), lfcc, Sleep, ( lfcc_server:show, Sleep )),
    thread_create(tick_all, _, [alias(lfcc_clock), detached(true)]),
    % Whether a term is too large is for the stack limit of its query to say.
    current_prolog_flag(max_tagged_integer, Unlimited),
    thread_create(dispatch_all(In), Dispatcher, [stack_limit(Unlimited)]),
    load_all(Files),
    without(iso, without(char_conversion, finish_loading(Relations))),
    ( load_error(Message) -> send(broken(Message)) ; send(ready) ),
    thread_join(Dispatcher),
    halt(0).

% As a directive, the hook comes after those of the files. Looking for a predicate may load a library.
finish_loading(Relations) :-
    load_text("lfcc_halt", ":- at_halt(lfcc_server:fall_silent)."),
    forall(member(Relation, Relations), define_relation(Relation)).

% Runs a deterministic goal with a flag turned off.
without(Flag, Goal) :-
    current_prolog_flag(Flag, Value),
    (   Value == false
    ->  call(Goal)
    ;   setup_call_cleanup(set_prolog_flag(Flag, false), once(Goal), set_prolog_flag(Flag, Value))
    ).

% Halting unwinds the other threads. SWI-Prolog would complain of that, and their queries would report
% it to LF as their own exception, when the news is that the process has ended.
fall_silent :-
    open('/dev/null', write, Nothing),
    with_mutex(lfcc_channel, dup(Nothing, lfcc_channel)),
    forall(member(Stream, [user_output, user_error]), flush_output(Stream)),
    dup(Nothing, 2).

% Moves the pipes off the standard descriptors, which goals and their own children may use.
take_channel(In) :-
    pipe(In, Out),
    dup(0, In), dup(1, Out), dup(2, 1),
    open('/dev/null', read, Nothing), dup(Nothing, 0), close(Nothing),
    forall(member(Stream, [In, Out]), set_stream(Stream, close_on_exec(true))),
    set_stream(user_output, buffer(line)),
    set_stream(Out, alias(lfcc_channel)).

% A locale that is not installed leaves the C locale, in which the name of a file can only be ASCII.
use_utf8 :-
    setlocale(ctype, Locale, _),
    ( Locale == 'C' -> catch(setlocale(ctype, _, 'C.UTF-8'), error(_, _), true) ; true ),
    set_prolog_flag(encoding, utf8),
    forall(member(Stream, [lfcc_channel, user_output, user_error]), set_stream(Stream, encoding(utf8))).

% Loading

load_all(Files) :-
    setup_call_cleanup(
        asserta((user:message_hook(Term, error, Lines) :- lfcc_server:note_error(Term, Lines)), Hook),
        forall(member(Name-Text, Files), load_text(Name, Text)),
        erase(Hook)).

load_text(Name, Text) :-
    atom_string(File, Name),
    open_text(Text, Stream),
    set_stream(Stream, file_name(File)),
    assertz(embedded(Stream)),
    catch(load_files(user:File, [stream(Stream)]), Error, print_message(error, Error)),
    retract(embedded(Stream)),
    close(Stream).

% A file that the text includes takes the stream's encoding. That is Latin-1 if the string fits it, which
% one with a byte-order mark does not.
open_text(Text, Stream) :-
    (   setup_call_cleanup(open_string(Text, Start), read_term(Start, First, [syntax_errors(quiet)]),
                           close(Start)),
        ( First == (:- encoding(iso_latin_1)) ; First == (:- encoding('ISO-8859-1')) )
    ->  open_string(Text, Stream)
    ;   string_concat("\uFEFF", Text, Marked),
        open_string(Marked, Stream), get_char(Stream, _), set_stream(Stream, line_position(0))
    ).

% The compiler has decoded an embedded file, so all that remains is to refuse an unknown encoding.
is_skipped(encoding(Encoding)) :-
    prolog_load_context(stream, Stream), embedded(Stream),
    setup_call_cleanup(open_null_stream(Null), set_stream(Null, encoding(Encoding)), close(Null)).
% Queries need threads, and showing bindings early needs clauses that the tracer sees.
is_skipped(set_prolog_flag(Flag, _)) :- ( Flag == threads ; Flag == generate_debug_info ), !.

note_error(Term, Lines) :-
    lines_text(Lines, Text),
    (   Term \= error(syntax_error(_), _), source_location(File, Line)
    ->  format(string(Message), "cannot load the Prolog file: ~w:~w: ~w", [File, Line, Text])
    ;   format(string(Message), "cannot load the Prolog file: ~w", [Text])
    ),
    assertz(load_error(Message)).

lines_text(Lines, Text) :-
    with_output_to(string(Printed), print_message_lines(current_output, '', Lines)),
    normalize_space(string(Text), Printed).

% Prolog's own predicates, its libraries' included, come before LF's relations.
define_relation(Module:Name/Arity) :-
    assertz(relation(Name, Arity, Module)),
    functor(Head, Name, Arity),
    (   predicate_property(user:Head, defined)
    ->  true
    ;   assertz((lf:Head :- lfcc_server:call_lf(Module:Head)))
    ).

% Queries

dispatch_all(In) :-
    repeat,
    read_term(In, Message, [module(lfcc_server), double_quotes(string)]),
    (   Message = [Tokens|Parts]
    ->  decode(Tokens, Id-Request), dispatch(Request, Id, Parts), fail
    ;   !
    ).

dispatch(start, Id, [Tokens]) :- !,
    message_queue_create(Queue),
    catch(with_mutex(lfcc_queries,
                     ( thread_create(run_query(Id, Queue, Tokens), Thread,
                                     [inherit_from(main), detached(true), at_exit(report_exit(Id))]),
                       assertz(query(Id, Thread, Queue)) )),
          Error, send_exception(Id, Error)).
dispatch(cancel, Id, _) :- !,
    with_mutex(lfcc_queries,
               forall(retract(query(Id, Thread, _)), thread_signal(Thread, cancel))),
    send(last(Id, cancelled)).
dispatch(Request, Id, Parts) :-
    (   query(Id, _, Queue)
    ->  thread_send_message(Queue, Request-Parts)
    ;   send(last(Id, cancelled))
    ).

% Any catch/3 that catches an abort throws it again after its handler. In case the handler goes on for
% ever, the clock repeats the throw, and at last stops the thread.
cancel :-
    (   nb_current(lfcc_query, _-_)
    ->  throw_later(cancelled),
        increment(lfcc_cancels, Count),
        (   Count > 5
        ->  stop_thread
        ;   nb_current(lfcc_tracing, true)
        ->  throw(cancelled)
        ;   has_unwind
        ->  throw(unwind(abort))
        ;   throw('$aborted')
        )
    ;   true
    ).

% Whether aborting, halting and leaving a thread are unwind/1 exceptions.
has_unwind :- current_prolog_flag(version, Version), Version >= 90313.

% Where thread_exit/1 is one more exception for the handler to catch, the thread can only be put to sleep.
stop_thread :-
    (   has_unwind
    ->  message_queue_create(Silent), sig_atomic(thread_get_message(Silent, _))
    ;   thread_exit(cancelled)
    ).

run_query(Id, Queue, Tokens) :-
    nb_setval(lfcc_cancels, 0), nb_setval(lfcc_query, Id-Queue),
    answer_query(Id, Tokens), ignore(forget_query(Id)).

% A cancelled query ends its thread with an exception, which is no news.
:- multifile user:message_hook/3.
user:message_hook(abnormal_thread_completion(Goal, _), _, _) :-
    strip_module(Goal, _, run_query(_, _, _)).

forget_query(Id) :-
    nb_setval(lfcc_query, none),
    with_mutex(lfcc_queries, retract(query(Id, _, _))).

report_exit(Id) :-
    ( forget_query(Id) -> send(last(Id, raised("the Prolog goal ended its own thread"))) ; true ).

answer_query(Id, Tokens) :-
    (   with_mutex(lfcc_queries, query(Id, _, _))
    ->  b_setval(lfcc_links, []),
        b_setval(lfcc_base, none),
        nb_setval(lfcc_count, 0),
        catch(( decode(Tokens, Task), ( solve(Task, Id, Answer) -> true ; Answer = failed ),
                flush_output(user_output),
                send(last(Id, Answer)) ),
              Error, send_exception(Id, Error))
    ;   true
    ).

% LF has had the last word on a cancelled query, and report_exit/1 tells of a thread that leaves.
send_exception(Id, _) :- nb_current(lfcc_query, Id-_), \+ query(Id, _, _), !.
send_exception(_, unwind(thread_exit(_))) :- has_unwind, !.
send_exception(Id, error(Formal, Context)) :-
    nonvar(Context), Context = context(Caller, Detail), nonvar(Caller),
    ( Caller = lfcc_server:_ ; Caller = system:'<meta-call>'/1 ), !,
    send_exception(Id, error(Formal, context(_, Detail))).
send_exception(Id, Error) :-
    (   Error = error(_, _),
        catch(( phrase('$messages':translate_message(Error), Lines), lines_text(Lines, Text) ), _, fail)
    ->  true
    ;   format(string(Text), "~W", [Error, [quoted(true), max_depth(12), cycles(true)]])
    ),
    string_concat("Prolog exception: ", Text, Message),
    send(last(Id, raised(Message))).

solve(first(Goal), _, solved(Variables)) :-
    term_variables(Goal, Variables),
    run(Goal).
solve(coupled(Goal), _, solved(Open)) :-
    term_variables(Goal, Variables),
    Link = link(0, 0, Variables),
    b_setval(lfcc_links, [Link]),
    expand_clp(Goal, user, Expanded),
    show_between(Expanded, Showing),
    catch(( showing(all, user:Showing), replay ), '$lf_failed'(0), fail),
    arg(3, Link, Open).
% Waiting after each batch keeps Prolog from running far ahead of a job that is paused.
solve(all(Template, Goal, Batch), Id, _) :-
    nb_setval(lfcc_solutions, 0),
    run(Goal),
    increment(lfcc_solutions, Count),
    (   Count mod Batch =:= 0
    ->  ask(solution(Template), _)
    ;   send(more(Id, early(Template)))
    ),
    fail.

run(Goal) :-
    must_be(callable, Goal),
    expand_clp(Goal, user, Expanded),
    call(user:Expanded).

ask(Question, Request-Parts) :-
    nb_getval(lfcc_query, Id-Queue),
    flush_output(user_output),
    send(last(Id, Question)),
    thread_get_message(Queue, Request-Parts).

show_between(Goal, Showing) :-
    (   nonvar(Goal), Goal = (First, Rest)
    ->  Showing = (First, lfcc_server:show, Later), show_between(Rest, Later)
    ;   Showing = Goal
    ).

% Calls of LF

data(Term) :- nonvar(Term), !.
data(Term) :- undisturbed(await(nonvar(Term), all)).

% A plain call keeps Prolog's bindings from prolog/1's caller, and so revocable, until LF is stuck.
call_lf(Goal) :-
    new_link(Goal, Link),
    Link = link(Id, _, _),
    prolog_current_choice(Choice),
    ( b_getval(lfcc_base, base(Choice, all)) -> Shown = all ; Shown = inner ),
    undisturbed(once(within([Link], await(ended(Id, _), Shown)))).

% The goals of a conjunction that has clp/1 calls among them.
beside(Goals, Links, Body) :-
    maplist(new_link, Goals, Links),
    findall(Id, member(link(Id, _, _), Links), Ids),
    within(Links, ( showing(only(Ids), Body),
                    undisturbed(await(\+ ( member(Link, Links), is_running(Link) ), all)) )).

start(link(Id, _, _)) :- ( logged(Id, 0, _, _, _) -> true ; undisturbed(poll(only([Id]))) ).

new_link(Goal, link(Id, 0, [Qualified])) :-
    (   nb_current(lfcc_query, _-_)
    ->  true
    ;   throw(error(permission_error(call, 'LF relation', Goal), context(_, 'outside a query')))
    ),
    increment(lfcc_count, Id),
    qualify(Goal, Qualified).

qualify(Goal, Qualified) :-
    (   nonvar(Goal), Goal = _:_
    ->  Qualified = Goal
    ;   nonvar(Goal), Goal = (Left, Right)
    ->  Qualified = (First, Second), qualify(Left, First), qualify(Right, Second)
    ;   ( callable(Goal), functor(Goal, Name, Arity), relation(Name, Arity, Module)
        ; relation(_, _, Module)
        )
    ->  Qualified = Module:Goal
    ;   Qualified = Goal
    ).

within(Links, Goal) :-
    b_getval(lfcc_links, Outer),
    append(Links, Outer, All),
    b_setval(lfcc_links, All),
    call_cleanup(catch(Goal, '$lf_failed'(Id), fail_if_among(Id, Links)),
                 maplist(forget_link, Links)),
    b_setval(lfcc_links, Outer).

fail_if_among(Id, Links) :- \+ memberchk(link(Id, _, _), Links), throw('$lf_failed'(Id)).

forget_link(link(Id, _, _)) :- retractall(logged(Id, _, _, _, _)), retractall(ended(Id, _)).

is_running(link(Id, _, _)) :- \+ ended(Id, _).

increment(Counter, Number) :- nb_getval(Counter, Last), Number is Last + 1, nb_setval(Counter, Number).

% Exchanges

% Shown says which links get Prolog's bindings: all, inner (all but link 0) or only(Ids).
await(Condition, Shown) :-
    replay,
    (   call(Condition)
    ->  true
    ;   (   Shown == inner, b_getval(lfcc_links, Links), memberchk(link(0, _, Open), Links),
            \+ is_unchanged(Open)
        ->  exchange(patient, Shown, Reply)
        ;   exchange(wait, Shown, Reply)
        ),
        ( Reply == stuck -> await(Condition, all) ; await(Condition, Shown) )
    ).

poll(Shown) :-
    replay,
    b_getval(lfcc_links, Links),
    (   member(Link, Links), Link = link(Id, _, Open),
        is_running(Link), is_shown(Shown, Id), \+ is_unchanged(Open)
    ->  exchange(poll, Shown, _), replay
    ;   true
    ).

exchange(Mode, Shown, Reply) :-
    b_getval(lfcc_links, Links),
    include(is_running, Links, Running),
    convlist(offer(Shown), Running, Offers),
    ask(exchange(Mode, Offers), Reply-Parts),
    maplist(note_news(Links), Parts).

offer(Shown, Link, Offer) :-
    Link = link(Id, Position, Open),
    (   is_shown(Shown, Id), \+ is_unchanged(Open)
    ->  must_be(acyclic, Open),
        copy_term_nat(Open, Values),
        term_variables(Values, Variables),
        log(Link, prolog, Values),
        term_variables(Open, Next),
        advance(Link, Next),
        (   Id > 0, Position =:= 0
        ->  Values = [Goal], Offer = start(Id, Goal, Variables)
        ;   Offer = bind(Id, Values, Variables)
        )
    ;   ( Id =:= 0 ; Position > 0 )
    ->  Offer = keep(Id)
    ).

is_shown(all, _).
is_shown(inner, Id) :- Id > 0.
is_shown(only(Ids), Id) :- memberchk(Id, Ids).

is_unchanged(Open) :- term_variables(Open, Variables), Variables == Open.

note_news(Links, Tokens) :-
    decode(Tokens, news(Id, Outcome, Values)),
    Link = link(Id, _, _),
    memberchk(Link, Links),
    ( is_unchanged(Values) -> true ; log(Link, lf, Values) ),
    ( Outcome == running -> true ; assertz(ended(Id, Outcome)) ).

log(link(Id, Position, _), Side, Values) :-
    increment(lfcc_count, Time),
    assertz(logged(Id, Position, Time, Side, Values)).

advance(Link, Open) :-
    arg(2, Link, Position), Next is Position + 1,
    setarg(2, Link, Next), setarg(3, Link, Open).

% Catches up with the log, in the order of time since one link may have passed on another's binding.
% It fails, as a unification would, if LF's bindings clash with some that LF has not seen.
replay :-
    b_getval(lfcc_links, Links),
    (   ended(Id, failed), memberchk(link(Id, _, _), Links)
    ->  throw('$lf_failed'(Id))
    ;   convlist(next_entry, Links, Entries), keysort(Entries, [_-entry(Link, Side, Values)|_])
    ->  redo(Side, Link, Values), replay
    ;   true
    ).

next_entry(Link, Time-entry(Link, Side, Values)) :-
    Link = link(Id, Position, _),
    logged(Id, Position, Time, Side, Values), !.

redo(Side, Link, Values) :-
    Link = link(Id, _, Open),
    (   Side == prolog, copy_term_nat(Open, Plain), \+ subsumes_term(Values, Plain)
    ->  asserta(ended(Id, failed)), throw('$lf_failed'(Id))
    ;   term_variables(Values, Next), advance(Link, Next), Open = Values
    ).

% Showing bindings early
%
% While a goal has left no choice point, only its failure can undo its bindings. So LF may see them
% although the goal waits for nothing, and the timing cannot change whether the goal succeeds.

showing(Shown, Goal) :-
    b_getval(lfcc_base, Outer),
    prolog_current_choice(Choice),
    b_setval(lfcc_base, base(Choice, Shown)),
    wind_clock,
    call(Goal),
    b_setval(lfcc_base, Outer).

show :-
    prolog_current_choice(Choice),
    ( nb_current(lfcc_base, base(Choice, Shown)) -> undisturbed(poll(Shown)) ; true ).

% The clock rests meanwhile, so a query that waits costs nothing.
undisturbed(Goal) :-
    (   nb_current(lfcc_base, Base)
    ->  b_setval(lfcc_base, none), call(Goal), b_setval(lfcc_base, Base),
        ( Base == none -> true ; wind_clock )
    ;   throw(error(permission_error(wait_for, 'LF', Goal), context(_, 'outside a query')))
    ).

wind_clock :-
    (   nb_current(lfcc_wound, true)
    ->  true
    ;   nb_setval(lfcc_wound, true), thread_self(Thread), thread_send_message(lfcc_clock, Thread)
    ).

tick_all :-
    repeat,
    thread_get_message(First),
    sleep(0.02),
    message_queue_property(lfcc_clock, size(Count)),
    findall(Thread, ( between(1, Count, _), thread_get_message(Thread) ), Others),
    forall(member(Thread, [First|Others]), catch(thread_signal(Thread, tick), _, true)),
    fail.

% A signal handler cannot see the choice points of the goal that it interrupts, but the tracer can. So
% the tracer runs as far as the next call. What it binds is undone, and the log restores that.
tick :-
    nb_setval(lfcc_wound, false),
    (   nb_current(lfcc_query, _-_), nb_current(lfcc_ball, ball(Ball))
    ->  nb_setval(lfcc_ball, none), ( Ball == cancelled -> cancel ; throw(Ball) )
    ;   nb_current(lfcc_base, base(_, _))
    ->  visible(+call), trace
    ;   true
    ).

% The tracer swallows exceptions, so the next tick throws them.
throw_later(Ball) :-
    ( nb_current(lfcc_ball, ball(cancelled)) -> true ; nb_setval(lfcc_ball, ball(Ball)) ),
    wind_clock.

:- multifile user:prolog_trace_interception/4.
user:prolog_trace_interception(Port, _, Choice, Action) :-
    (   Port == call
    ->  Action = nodebug,
        (   nb_current(lfcc_base, base(Base, Shown))
        ->  ignore(( real_choice(Choice, Base),
                     catch(( b_setval(lfcc_tracing, true), undisturbed(poll(Shown)),
                             b_setval(lfcc_tracing, false) ),
                           Ball, throw_later(Ball)) )),
            wind_clock
        ;   true
        )
    ;   Action = continue
    ).

real_choice(Choice, Real) :-
    (   prolog_choice_attribute(Choice, type, Type), memberchk(Type, [debug, none])
    ->  prolog_choice_attribute(Choice, parent, Parent), real_choice(Parent, Real)
    ;   Real = Choice
    ).

% Finding clp/1

% A conjunction with clp/1 in it runs inside beside/3, where a cut is local. So the cut is noted, and
% takes effect on the clause when the conjunction has no more solutions.
expand_clp(Goal, _, Goal) :- var(Goal), !.
expand_clp(Goal, Module, Expanded) :-
    branches(Goal, Left, Right, Expanded, NewLeft, NewRight), !,
    expand_clp(Left, Module, NewLeft), expand_clp(Right, Module, NewRight).
expand_clp(Goal, Module, Expanded) :-
    siblings(Goal, Module, Body, Calls, []),
    (   Calls == []
    ->  Expanded = Body
    ;   maplist(pair, Goals, Links, Calls),
        note_cuts(Body, Cut, Noting),
        Beside = lfcc_server:beside(Goals, Links, Module:Noting),
        (   Noting == Body
        ->  Expanded = Beside
        ;   Expanded = ( system:duplicate_term(cut(no), Cut), ( Beside ; arg(1, Cut, yes), !, fail ) )
        )
    ).

pair(Key, Value, Key-Value).

branches((A ; B), A, B, (C ; D), C, D).
branches((A -> B), A, B, (C -> D), C, D).
branches((A *-> B), A, B, (C *-> D), C, D).

siblings(Goal, _, Goal, Calls, Calls) :- var(Goal), !.
siblings((A, B), Module, (C, D), Calls, Rest) :- !,
    siblings(A, Module, C, Calls, Later), siblings(B, Module, D, Later, Rest).
siblings(clp(Goal), _, lfcc_server:start(Link), [Goal-Link|Calls], Calls) :- !.
siblings(Goal, Module, Expanded, Calls, Calls) :-
    ( branches(Goal, _, _, _, _, _) -> expand_clp(Goal, Module, Expanded) ; Expanded = Goal ).

note_cuts(Goal, _, Goal) :- var(Goal), !.
note_cuts(!, Cut, ( !, system:nb_setarg(1, Cut, yes) )) :- !.
note_cuts((A, B), Cut, (C, D)) :- !, note_cuts(A, Cut, C), note_cuts(B, Cut, D).
note_cuts((A ; B), Cut, (C ; D)) :- !, note_cuts(A, Cut, C), note_cuts(B, Cut, D).
note_cuts(Goal, Cut, Noting) :- branches(Goal, If, Then, Noting, If, New), !, note_cuts(Then, Cut, New).
note_cuts(Goal, _, Goal).

% Terms

% Here and in send/1, an occurs check would scan the rest of the term at each step.
decode(Count-Tokens, Term) :-
    functor(Variables, v, Count), without(occurs_check, part(Tokens, Variables, Whole, [])), Term = Whole.

part([Token|Tokens], Variables, Term, Rest) :-
    (   Token == l
    ->  Term = [Head|Tail], part(Tokens, Variables, Head, Later), part(Later, Variables, Tail, Rest)
    ;   Token = a(Name)
    ->  Term = Name, Rest = Tokens
    ;   atomic(Token)
    ->  Term = Token, Rest = Tokens
    ;   Token = v(Number)
    ->  arg(Number, Variables, Term), Rest = Tokens
    ;   Token = c(Name, Arity),
        length(Arguments, Arity),
        compound_name_arguments(Term, Name, Arguments),
        parts(Arguments, Tokens, Variables, Rest)
    ).

parts([Last], Tokens, Variables, Rest) :- !, part(Tokens, Variables, Last, Rest).
parts([Term|Terms], Tokens, Variables, Rest) :-
    part(Tokens, Variables, Term, Later), parts(Terms, Later, Variables, Rest).

% A message goes out whole or not at all, even if its query is cancelled meanwhile.
send(Message) :-
    ( acyclic_term(Message) -> true ; unfit('a cyclic term') ),
    copy_term_nat(Message, Copy),
    term_variables(Copy, Variables),
    foldl(number_variable, Variables, 0, _),
    without(occurs_check, encode(Copy, Pieces, ['\n'])),
    atomics_to_string(Pieces, Line),
    sig_atomic(with_mutex(lfcc_channel, write_line(Line))).

% If LF has closed the channel there is nobody to tell, and the process is about to end.
write_line(Line) :-
    catch(( write(lfcc_channel, Line), flush_output(lfcc_channel) ), error(io_error(_, _), _), true).

number_variable(Variable, Number, Next) :- put_attr(Variable, lfcc_server, Number), Next is Number + 1.

encode(Term, [v, Number, ' '|Rest], Rest) :- var(Term), !, get_attr(Term, lfcc_server, Number).
encode([Head|Tail], [l|Pieces], Rest) :- !, encode(Head, Pieces, Later), encode(Tail, Later, Rest).
encode([], [n|Rest], Rest) :- !.
encode(Term, [i, Term, ' '|Rest], Rest) :- integer(Term), !.
encode(Term, Pieces, Rest) :- atom(Term), !, encode_text(Term, a, 'A', Pieces, Rest).
encode(Term, Pieces, Rest) :- string(Term), !, encode_text(Term, s, 'S', Pieces, Rest).
encode(Term, [f, Text, ' '|Rest], Rest) :-
    float(Term), float_class(Term, Class), Class \== nan, Class \== infinite, !,
    format(string(Text), "~17e", [Term]).
encode(Term, [c, Arity, ' '|Pieces], Rest) :-
    compound(Term), \+ is_dict(Term), compound_name_arguments(Term, Name, [First|Others]), !,
    compound_name_arity(Term, _, Arity),
    encode_all([First|Others], Name, Pieces, Rest).
encode(Term, _, _) :- format(string(Text), "`~W`", [Term, [quoted(true), max_depth(6)]]), unfit(Text).

encode_all([], Last, Pieces, Rest) :- encode(Last, Pieces, Rest).
encode_all([Next|Terms], Term, Pieces, Rest) :-
    encode(Term, Pieces, Later), encode_all(Terms, Next, Later, Rest).

encode_text(Text, Plain, Coded, Pieces, Rest) :-
    (   sub_string(Text, _, _, _, "\n")
    ->  string_codes(Text, Codes), Pieces = [Coded|Later], encode(Codes, Later, Rest)
    ;   string_length(Text, Length), Pieces = [Plain, Length, ' ', Text|Rest]
    ).

unfit(What) :- throw(error(format("~w cannot pass to LF", [What]), _)).

% These come last, so that they apply to none of the clauses above.
:- multifile system:term_expansion/2.
system:term_expansion((:- Directive), []) :- nonvar(Directive), is_skipped(Directive).
system:term_expansion((?- Directive), []) :- nonvar(Directive), is_skipped(Directive).
system:term_expansion((Head :- Body), (Head :- Expanded)) :-
    prolog_load_context(module, Module),
    module_property(Module, class(user)),
    expand_clp(Body, Module, Expanded),
    Expanded \== Body.
