-- Timers. Rwait, Rtime and the virtual clocks are built in.

def Rclock() = Rtime() >start> {. time = lambda() = Rtime() - start, wait = Rwait .}
def metronome(t) = signal | Rwait(t) >> metronome(t)
def timeout(x, t) = Let(Some(x) | Rwait(t) >> None())
