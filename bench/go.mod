module pinbridge/bench

go 1.26.8
