% The knowledge base of railway.lf.
:- dynamic closed/1.

% track(Station, Station, Minutes)
track(harbour, market, 4).
track(market, castle, 6).
track(market, park, 3).
track(park, castle, 5).
track(park, airport, 20).
track(castle, airport, 12).

step(From, To, Minutes) :-
    ( track(From, To, Minutes) ; track(To, From, Minutes) ),
    \+ closed(To).

route(From, To, Stations, Minutes) :- route(From, To, [From], Stations, Minutes).

route(To, To, _, [To], 0).
route(From, To, Visited, [From|Stations], Minutes) :-
    step(From, Next, First),
    \+ memberchk(Next, Visited),
    route(Next, To, [Next|Visited], Stations, Rest),
    Minutes is First + Rest.

quickest(From, To, Stations, Minutes) :-
    aggregate_all(min(Time, Route), route(From, To, Route, Time), min(Minutes, Stations)).

close_station(Station) :- assertz(closed(Station)).
