package peers;

import java.util.concurrent.atomic.LongAdder;

/** The arguments that the benchmark gives a peer, and the progress that it reads back. */
record Run(String brokers, String input, String output, String group, String dir, long messages) {
  static final int THREADS = Runtime.getRuntime().availableProcessors();
  static final LongAdder PROCESSED = new LongAdder();

  static Run of(String[] args) {
    return new Run(args[0], args[1], args[2], args[3], args[4], Long.parseLong(args[5]));
  }

  /** Prints the number of messages processed until that is all of them. */
  void reportUntilDone() throws InterruptedException {
    for (long done = 0; done < messages; ) {
      Thread.sleep(50);
      done = PROCESSED.sum();
      System.out.println(done);
    }
  }
}
