"""Running HiGHS: quietly, on one thread, and beside other solves."""

import threading

import highspy


def new_solver() -> highspy.Highs:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)  # its own pool is reported to hang on Windows and macOS
    return solver


def run(solver: highspy.Highs) -> None:
    """Solve on this thread."""
    if solver.run() == highspy.HighsStatus.kError:
        # HiGHS refuses if the user's own solves have left this thread a pool of another size.
        solver.setOptionValue("threads", 0)
        solver.run()


def run_interruptibly(solver: highspy.Highs) -> None:
    """Solve on another thread, so that Ctrl-C gets through.

    highspy's `startSolve` does so too, but allows one solve at a time in the whole process.
    """
    solver.HandleUserInterrupt = True
    finished = threading.Event()

    def solve() -> None:
        try:
            solver.run()
        finally:
            finished.set()

    try:
        threading.Thread(target=solve, daemon=True).start()
        while not finished.wait(0.1):
            pass
    except KeyboardInterrupt:
        solver.cancelSolve()
        finished.wait(2.0)
        raise
